#pragma once

#include <span>
#include <vector>

#include "core/stage_pattern.hpp"

namespace tricycle::detail {

/// One rank's matrix as the analysis sees it. Value i is the diagonal entry of row i, for i below
/// `rows`, and value rows + e is the entry at off_diagonal[e].
struct LocalPattern {
  bool symmetric = true;
  int rows = 0;
  std::span<const Position> off_diagonal;
  /// Whether a row's diagonal entry is in the pattern.
  std::span<const char> has_diagonal;
};

/// The neighbours of each row: an entry off the diagonal is an edge in both directions. Edges
/// between two kept rows, which the caller eliminates itself, are left out.
struct RowGraph {
  struct Edge {
    int row;
    int value;
  };

  std::vector<int> starts;
  std::vector<Edge> edges;
  std::span<const char> kept;

  RowGraph(const LocalPattern& pattern, std::span<const char> kept_rows);
  [[nodiscard]] int rows() const { return count(kept); }
  [[nodiscard]] std::span<const Edge> operator[](int row) const {
    return {edges.data() + starts[row], edges.data() + starts[row + 1]};
  }
};

}  // namespace tricycle::detail
