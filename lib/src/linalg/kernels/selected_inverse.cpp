#include "kernels/selected_inverse.hpp"

#include "kernels/lane_unpacking.hpp"

namespace tricycle::detail {

void TreeInverter::start(const Multifrontal& factors, int rows, ThreadPool& threads) {
  factors_ = &factors;
  inverter_.threads = &threads;
  const AssemblyTree& tree = factors.tree();
  singles_.assign(tree.nodes.size(), nullptr);
  for (const Multifrontal::Single& single : factors.singles()) singles_[single.node] = &single;
  descendants_.assign(tree.nodes.size(), 0);
  for (int n = 0; n < count(tree.nodes); ++n) {
    if (tree.nodes[n].parent >= 0) descendants_[tree.nodes[n].parent] += descendants_[n] + 1;
  }
  largest_multiplier_ = 0;
  row_places_.assign(rows, InverseView::kAbsent);
  column_places_.assign(tree.symmetric ? 0 : rows, InverseView::kAbsent);
  waiting_.clear();
  tail_places_.clear();
  parents_.clear();
  pool_.reset();
}

std::span<const int> TreeInverter::rows_of(int node) const {
  if (const Multifrontal::Single* single = singles_[node])
    return {single->rows, single->rows + single->factors.order};
  const AssemblyTree& tree = factors_->tree();
  return std::span(tree.rows).subspan(tree.nodes[node].first_row, tree.nodes[node].order);
}

std::span<const int> TreeInverter::tail_of(int node) const {
  return rows_of(node).subspan(singles_[node] != nullptr ? singles_[node]->factors.eliminated
                                                         : factors_->tree().nodes[node].pivots);
}

void TreeInverter::descend(int root, const InverseView& above, const Visit& visit) {
  enlist(root, above);
  for (Parent done = invert_next(above.z, visit);;) {
    done.children > 0 ? parents_.push_back(done) : give_back(done);
    if (parents_.empty()) return;
    done = invert_next(parents_.back().z.sides[0], visit);
    if (--parents_.back().children > 0) continue;
    give_back(parents_.back());
    parents_.pop_back();
  }
}

void TreeInverter::give_back(const Parent& parent) {
  pool_.give_back(parent.z.sides[0].data,
                  FrontInverse::size_for(parent.order, factors_->tree().symmetric));
}

void TreeInverter::enlist(int node, const InverseView& view) {
  waiting_.push_back(node);
  const std::span<const int> tail = tail_of(node);
  tail_places_.resize(tail_places_.size() + 2 * tail.size());
  int* next = tail_places_.data() + tail_places_.size() - 2 * tail.size();
  for (const int* places : {view.row_places, view.column_places}) {
    for (const int row : tail) *next++ = places[row];
  }
}

/// The child with the most descendants has its turn last, when its parent can be dropped. The
/// fronts that are held at one time then grow only as the logarithm of the tree's size.
void TreeInverter::enlist_children(int node, const InverseView& view) {
  const std::span<const int> children = factors_->tree().children[node];
  if (children.empty()) return;
  const int largest = std::ranges::max(children, {}, [&](int n) { return descendants_[n]; });
  enlist(largest, view);
  for (const int child : children) {
    if (child != largest) enlist(child, view);
  }
}

TreeInverter::Parent TreeInverter::invert_next(Strided<const double> from, const Visit& visit) {
  const AssemblyTree& tree = factors_->tree();
  const int node = waiting_.back();
  waiting_.pop_back();
  const FrontFactors factors = singles_[node] != nullptr
                                   ? singles_[node]->factors
                                   : unpack_lane(factors_->lane_of(node), unpacked_);
  largest_multiplier_ = std::max(largest_multiplier_, detail::largest_multiplier(factors));

  const int order = factors.order;
  const int rest = order - factors.eliminated;
  const FrontInverse z = FrontInverse::in(pool_.take(FrontInverse::size_for(order, tree.symmetric)),
                                          order, tree.symmetric);
  const std::size_t others = tail_places_.size() - std::size_t{2} * rest;
  const int* places = tail_places_.data() + others;
  z.take_tail(factors.eliminated, rest, from, places, places + rest);
  tail_places_.resize(others);
  inverter_.invert(factors, z);

  const std::span<const int> rows = rows_of(node);
  for (int i = 0; i < order; ++i) row_places_[rows[i]] = i;
  if (!tree.symmetric) {
    equations_.assign(rows.begin(), rows.end());
    follow_row_exchanges(factors, equations_);
    for (int i = 0; i < order; ++i) column_places_[equations_[i]] = i;
  }
  int* column_places = (tree.symmetric ? row_places_ : column_places_).data();
  const InverseView view{z.sides[0], z.sides[1].data, row_places_.data(), column_places};
  visit(node, view);
  enlist_children(node, view);
  for (const int row : rows) row_places_[row] = column_places[row] = InverseView::kAbsent;
  return {z, order, count(tree.children[node])};
}

}  // namespace tricycle::detail
