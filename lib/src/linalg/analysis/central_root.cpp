#include "analysis/central_root.hpp"

namespace tricycle::detail {
namespace {

/// The lowest front whose subtree holds more than half of the load, or -1.
int central_front(std::span<const FrontLoad> loads) {
  double total = 0;
  for (const FrontLoad& load : loads) total += load.time;
  std::vector<double> below(loads.size(), 0);
  for (int f = 0; f < count(loads); ++f) {
    below[f] += loads[f].time;
    if (below[f] > total / 2) return f;
    if (loads[f].parent >= 0) below[loads[f].parent] += below[f];
  }
  return -1;
}

}  // namespace

std::vector<int> with_central_root(const PivotGraph& graph, const FrontOutline& outline) {
  const int centre = central_front(outline.loads);
  if (centre < 0 || outline.fronts[centre].parent < 0) return {};
  const std::vector<int>& parents = outline.parent_places;
  std::vector<int> path;
  const auto first = std::ranges::find(outline.front_of, centre) - outline.front_of.begin();
  for (int k = static_cast<int>(first); k >= 0; k = parents[k]) path.push_back(k);

  // The step of the path that each node is, or hangs from; for other trees, its length.
  const int length = count(path);
  std::vector<int> step_of(graph.nodes(), length);
  for (int step = 0; step < length; ++step) step_of[outline.nodes[path[step]]] = step;
  for (int k = count(parents) - 1; k >= 0; --k) {
    int& step = step_of[outline.nodes[k]];
    if (step == length && parents[k] >= 0) step = step_of[outline.nodes[parents[k]]];
  }

  // A node's column of L holds a later node if that has a neighbour in its subtree. What is off the
  // path goes first, then the path from its top, and last the nodes that wait for kept rows.
  const auto turn_of = [&](int k) {
    const int node = outline.nodes[k];
    if (node >= graph.free) return length + 1;
    int lowest = step_of[node];
    if (lowest == length || path[lowest] != k) return 0;
    for (const int neighbour : graph[node]) lowest = std::min(lowest, step_of[neighbour]);
    return length - lowest;
  };
  std::vector<int> order = Buckets(length + 2, count(outline.nodes), turn_of).items;
  for (int& item : order) item = outline.nodes[item];
  return order;
}

}  // namespace tricycle::detail
