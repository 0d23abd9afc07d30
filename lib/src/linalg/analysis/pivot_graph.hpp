#pragma once

#include <array>
#include <span>
#include <vector>

#include "analysis/row_graph.hpp"

namespace tricycle::detail {

/// The graph that is ordered: a node is one row, or two partners. Nodes are numbered in three runs:
///
///     0 ... free - 1             to be ordered
///     free ... eliminated - 1    rows whose partner is kept, which have to wait until the end
///     eliminated ...             kept rows
struct PivotGraph {
  int free = 0;
  int eliminated = 0;
  /// The second is -1 in a node of one row.
  std::vector<std::array<int, 2>> members;
  std::vector<int> node_of;
  std::vector<int> starts{0};
  /// Ascending, as AMD likes them. One more item at the end keeps the array from being null.
  std::vector<int> neighbours;

  PivotGraph(const RowGraph& graph, std::span<const int> partners);
  [[nodiscard]] int nodes() const { return count(members); }
  [[nodiscard]] int weight(int node) const { return members[node][1] < 0 ? 1 : 2; }
  [[nodiscard]] std::span<const int> operator[](int node) const {
    return {neighbours.data() + starts[node], neighbours.data() + starts[node + 1]};
  }
};

}  // namespace tricycle::detail
