#include "kernels/multifrontal.hpp"

#include "kernels/simd.hpp"

namespace tricycle::detail {

void Multifrontal::reset() {
  store_.reset();
  kept_.reset();
}

Multifrontal::Result Multifrontal::condense(const StagePattern& pattern, const AssemblyTree& tree,
                                            Strided<const double> values, const PivotRule& rule) {
  symmetric_ = pattern.symmetric;
  waiting_.clear();
  nulls_.clear();
  room_for(places_, pattern.variables());
  const std::span<InteriorFront> kept(kept_.take(tree.nodes.size()), tree.nodes.size());
  PivotTally tally;

  for (std::size_t n = 0; n < kept.size(); ++n) {
    const AssemblyTree::Node& node = tree.nodes[n];
    if (node.children == 0 && !waiting_.empty()) stack_latest();
    const int candidates = list_variables(node);
    assemble(tree, node, values);
    const FrontFactors factors = elimination_.run(fronts_[latest_], candidates, rule, store_);
    tally += elimination_.tally;

    int* variables = store_.integers.take(factors.order);
    for (int i = 0; i < factors.order; ++i) variables[i] = variables_[elimination_.origin[i]];
    for (const int null : elimination_.nulls) nulls_.push_back(variables[null]);
    kept[n] = {factors, variables};
    room_for(vector_, factors.order + kMostLanes);

    std::size_t offset = 0;
    if (!waiting_.empty()) {
      const Contribution& below = waiting_.back();
      offset = below.offset + static_cast<std::size_t>(below.order) * below.order;
    }
    waiting_.push_back({variables + factors.eliminated, factors.order - factors.eliminated,
                        candidates - factors.eliminated, offset});
  }

  delayed_.clear();
  blocks_.clear();
  for (int c = 0; c < count(waiting_); ++c) {
    const Contribution& root = waiting_[c];
    delayed_.insert(delayed_.end(), root.variables, root.variables + root.delayed);
    if (root.order > 0) blocks_.push_back({root.variables, piece_of(c)});
  }
  return {kept, {delayed_, {}, blocks_}, nulls_, tally};
}

void Multifrontal::stack_latest() {
  const Contribution& latest = waiting_.back();
  const std::size_t end = latest.offset + static_cast<std::size_t>(latest.order) * latest.order;
  if (stack_.size() < end) stack_.resize(end);
  piece_of(count(waiting_) - 1).pack(stack_.data() + latest.offset);
}

DensePiece Multifrontal::piece_of(int contribution) const {
  const Contribution& source = waiting_[contribution];
  if (contribution + 1 < count(waiting_)) {
    return {stack_.data() + source.offset, source.order, source.order, symmetric_};
  }
  return fronts_[latest_].trailing(fronts_[latest_].order() - source.order);
}

/// Returns the number of candidates. With the delayed rows first, every child's rows keep their
/// order in the front.
int Multifrontal::list_variables(const AssemblyTree::Node& node) {
  variables_.clear();
  for (const Contribution& child : std::span(waiting_).last(node.children)) {
    variables_.insert(variables_.end(), child.variables, child.variables + child.delayed);
  }
  const int candidates = count(variables_) + node.pivots;
  variables_.insert(variables_.end(), node.variables.begin(), node.variables.end());
  for (int i = 0; i < count(variables_); ++i) places_[variables_[i]] = i;
  return candidates;
}

void Multifrontal::assemble(const AssemblyTree& tree, const AssemblyTree::Node& node,
                            Strided<const double> values) {
  Front& front = fronts_[1 - latest_];
  front.reset(count(variables_), symmetric_);
  const int entries = node.last_entry - node.first_entry;
  double* taken = room_for(scratch_, entries);
  for (int e = 0; e < entries; ++e) taken[e] = values[tree.sources[node.first_entry + e]];
  front.add(
      SparsePiece{
          std::span(tree.positions).subspan(node.first_entry, entries), {taken, 1}, symmetric_},
      places_.data());

  const int first_child = count(waiting_) - node.children;
  for (int c = first_child; c < count(waiting_); ++c) {
    const Contribution& child = waiting_[c];
    int* places = room_for(child_places_, child.order);
    for (int i = 0; i < child.order; ++i) places[i] = places_[child.variables[i]];
    front.add(piece_of(c), places);
  }
  waiting_.resize(first_child);
  latest_ = 1 - latest_;
}

double* Multifrontal::gather(const InteriorFront& front, Strided<double> x) {
  double* local = vector_.data();
  const int order = front.factors.order;
  for (int i = 0; i < order; ++i) local[i] = x[front.variables[i]];
  std::fill_n(local + order, kMostLanes, 0.0);
  return local;
}

void Multifrontal::forward(std::span<const InteriorFront> fronts, Strided<double> x) {
  for (const InteriorFront& front : fronts) {
    double* local = gather(front, x);
    front.factors.forward(local);
    for (int i = 0; i < front.factors.order; ++i) x[front.variables[i]] = local[i];
  }
}

void Multifrontal::backward(std::span<const InteriorFront> fronts, Strided<double> x) {
  for (auto front = fronts.rbegin(); front != fronts.rend(); ++front) {
    double* local = gather(*front, x);
    front->factors.backward(local);
    for (int i = 0; i < front->factors.eliminated; ++i) x[front->variables[i]] = local[i];
  }
}

}  // namespace tricycle::detail
