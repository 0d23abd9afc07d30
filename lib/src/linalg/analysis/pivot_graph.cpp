#include "analysis/pivot_graph.hpp"

#include <utility>

namespace tricycle::detail {

PivotGraph::PivotGraph(const RowGraph& graph, std::span<const int> partners) {
  const int rows = graph.rows();
  const auto waits = [&](int row) { return partners[row] >= 0 && graph.kept[partners[row]] != 0; };
  for (int row = 0; row < rows; ++row) {
    if (graph.kept[row] != 0 || waits(row)) continue;
    if (partners[row] < 0 || partners[row] > row) members.push_back({row, partners[row]});
  }
  free = nodes();
  for (int row = 0; row < rows; ++row) {
    if (graph.kept[row] == 0 && waits(row)) members.push_back({row, -1});
  }
  eliminated = nodes();
  for (int row = 0; row < rows; ++row) {
    if (graph.kept[row] != 0 && !graph[row].empty()) members.push_back({row, -1});
  }
  node_of.resize(rows);
  for (int node = 0; node < nodes(); ++node) {
    for (int i = 0; i < weight(node); ++i) node_of[members[node][i]] = node;
  }

  std::vector<int> unsorted;
  unsorted.reserve(graph.edges.size());
  std::vector<int> next(nodes(), -1);
  for (int node = 0; node < nodes(); ++node) {
    next[node] = node;
    for (int i = 0; i < weight(node); ++i) {
      for (const RowGraph::Edge edge : graph[members[node][i]]) {
        const int other = node_of[edge.row];
        if (std::exchange(next[other], node) != node) unsorted.push_back(other);
      }
    }
    starts.push_back(count(unsorted));
  }
  // The graph is its own transpose, and transposing sorts the lists.
  neighbours.resize(unsorted.size() + 1);
  std::copy(starts.begin(), starts.end() - 1, next.begin());
  for (int node = 0; node < nodes(); ++node) {
    for (int k = starts[node]; k < starts[node + 1]; ++k) neighbours[next[unsorted[k]]++] = node;
  }
}

}  // namespace tricycle::detail
