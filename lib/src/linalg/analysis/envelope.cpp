#include "analysis/envelope.hpp"

#include <cmath>

#include "kernels/pivots.hpp"
#include "kernels/simd.hpp"

namespace tricycle::detail {
namespace {

/// More pivots bring in more zeros, and with fewer the front is copied more often. The two costs
/// balance near a few times the root of its order.
int pivots_beside(int rows) {
  return padded(static_cast<int>(2.5 * std::sqrt(rows + 4)), kMostLanes);
}

}  // namespace

Envelope::Envelope(const LocalPattern& pattern, std::span<const char> kept, bool backward)
    : pattern_(pattern),
      order_(Buckets(2, pattern.rows, [&](int row) { return kept[row] != 0 ? 1 : 0; }).items),
      pivots_(static_cast<int>(std::ranges::count(kept, 0))),
      turns_(pattern.rows) {
  if (backward) std::reverse(order_.begin(), order_.begin() + pivots_);
  for (int turn = 0; turn < pattern.rows; ++turn) turns_[order_[turn]] = turn;
  entry_turns_ = turns_;
  for (const auto [row, column] : pattern.off_diagonal) join(row, column);
}

double Envelope::entries() const {
  double entries = 0;
  for (int row = 0; row < pattern_.rows; ++row)
    entries += std::max(std::min(turns_[row] + 1, pivots_) - entry_turns_[row], 0);
  return entries;
}

Analysis Envelope::analysis() const {
  Analysis analysis{{}, "the rows are eliminated in their own order", 0};
  AssemblyTree& tree = analysis.tree;
  tree.symmetric = pattern_.symmetric;
  add_entries(add_fronts(analysis), tree);
  const int fronts = count(tree.nodes);
  if (fronts > 0) tree.nodes.back().parent = -1;
  tree.children = Buckets(fronts + 1, fronts, [](int front) { return front + 1; });
  tree.starts_pair.resize(tree.rows.size());
  return analysis;
}

std::vector<int> Envelope::add_fronts(Analysis& analysis) const {
  AssemblyTree& tree = analysis.tree;
  const Buckets entering(pattern_.rows, pattern_.rows,
                         [&](int turn) { return entry_turns_[order_[turn]]; });
  std::vector<int> front_of_turn;
  // The turns of the rows in the front, ascending.
  std::vector<int> present;
  for (int done = 0; done < pivots_;) {
    const int pivots = std::min(pivots_beside(count(present)), pivots_ - done);
    present.insert(present.end(), entering.items.begin() + entering.starts[done],
                   entering.items.begin() + entering.starts[done + pivots]);
    std::ranges::sort(present);
    const int first_row = local_size(std::ssize(tree.rows));
    front_of_turn.insert(front_of_turn.end(), pivots, count(tree.nodes));
    tree.nodes.push_back({pivots, count(present), count(tree.nodes) + 1, first_row});
    for (const int turn : present) tree.rows.push_back(order_[turn]);
    present.erase(present.begin(), present.begin() + pivots);
    analysis.flops += elimination_flops(pivots, count(present));
    done += pivots;
  }
  return front_of_turn;
}

void Envelope::add_entries(const std::vector<int>& front_of_turn, AssemblyTree& tree) const {
  const int fronts = count(tree.nodes);
  const Buckets entries(fronts + 1, count(pattern_.off_diagonal), [&](int e) {
    const int turn =
        std::min(turns_[pattern_.off_diagonal[e].row], turns_[pattern_.off_diagonal[e].column]);
    return turn < pivots_ ? front_of_turn[turn] : fronts;
  });
  tree.places.resize(tree.rows.size());
  std::vector<int> place(pattern_.rows);
  for (int n = 0; n < fronts; ++n) {
    AssemblyTree::Node& node = tree.nodes[n];
    const int* rows = &tree.rows[node.first_row];
    for (int i = 0; i < node.order; ++i) place[rows[i]] = i;
    for (int i = n > 0 ? node.first_row - tree.nodes[n - 1].rest() : 0; i < node.first_row; ++i)
      tree.places[i] = place[tree.rows[i]];

    node.first_entry = count(tree.sources);
    for (int i = 0; i < node.pivots; ++i) {
      if (pattern_.has_diagonal[rows[i]] == 0) continue;
      tree.positions.push_back({i, i});
      tree.sources.push_back(rows[i]);
    }
    for (const int e : entries[n]) {
      Position at{place[pattern_.off_diagonal[e].row], place[pattern_.off_diagonal[e].column]};
      if (tree.symmetric && at.row < at.column) std::swap(at.row, at.column);
      tree.positions.push_back(at);
      tree.sources.push_back(pattern_.rows + e);
    }
    node.last_entry = count(tree.sources);
  }
}

}  // namespace tricycle::detail
