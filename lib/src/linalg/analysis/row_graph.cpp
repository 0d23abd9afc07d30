#include "analysis/row_graph.hpp"

namespace tricycle::detail {

RowGraph::RowGraph(const LocalPattern& pattern, std::span<const char> kept_rows)
    : starts(pattern.rows + 2, 0), kept(kept_rows) {
  local_size(2 * std::ssize(pattern.off_diagonal) + pattern.rows);
  for (const auto [row, column] : pattern.off_diagonal) {
    if (kept[row] != 0 && kept[column] != 0) continue;
    ++starts[row + 2];
    ++starts[column + 2];
  }
  for (int row = 0; row < pattern.rows; ++row) starts[row + 2] += starts[row + 1];
  edges.resize(starts.back());
  int value = pattern.rows - 1;
  for (const auto [row, column] : pattern.off_diagonal) {
    ++value;
    if (kept[row] != 0 && kept[column] != 0) continue;
    edges[starts[row + 1]++] = {column, value};
    edges[starts[column + 1]++] = {row, value};
  }
  starts.pop_back();
}

}  // namespace tricycle::detail
