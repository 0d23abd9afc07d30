// The symbolic side of a multifrontal factorization.
//
// Each node is a dense front. It sums some entries of the matrix and what its children left over,
// eliminates its pivots, and leaves the Schur complement on the rest of its rows to its parent:
//
//              [c d | ]                 [pivots | rest]
//               |     |
//        [a | c d]  [b | c]
//
// It is a forest. What a root leaves lies on rows that the caller keeps for itself.
#pragma once

#include <span>
#include <vector>

#include "core/stage_pattern.hpp"

namespace tricycle::detail {

struct AssemblyTree {
  struct Node {
    int pivots = 0;
    int order = 0;
    int parent = -1;
    int first_row = 0;
    int first_entry = 0;
    int last_entry = 0;
    /// The dense panels that it sums, if the matrix has any.
    int first_panel = 0;
    int last_panel = 0;
    /// Whether it is one stage of a sweep, whose rows are those of its panels.
    bool sweeps = false;

    [[nodiscard]] int rest() const { return order - pivots; }
  };

  bool symmetric = true;
  /// In postorder.
  std::vector<Node> nodes;
  Buckets children;
  /// The rows of each front: its pivots in the planned order, and then the rest.
  std::vector<int> rows;
  /// Beside each pivot, whether it is planned as a 2x2 block with the next.
  std::vector<char> starts_pair;
  /// Beside each row that is not a pivot, its place in the parent's front.
  std::vector<int> places;
  /// The entries of the matrix by node: where each lies in the front, and among the values.
  std::vector<Position> positions;
  std::vector<int> sources;

  [[nodiscard]] std::span<const int> rest_of(const Node& node) const {
    return std::span(rows).subspan(node.first_row + node.pivots, node.rest());
  }
  [[nodiscard]] std::span<const int> places_of(const Node& node) const {
    return std::span(places).subspan(node.first_row + node.pivots, node.rest());
  }
};

}  // namespace tricycle::detail
