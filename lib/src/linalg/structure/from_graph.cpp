#include "structure/from_graph.hpp"

#include <cmath>
#include <optional>

#include "structure/chain_finder.hpp"

namespace tricycle::detail {
namespace {

constexpr int kMostCandidates = 3;

/// Degrees at which to draw the border, highest first: those with a wide gap below them and few
/// rows above.
std::vector<int> border_degrees(const Graph& graph) {
  const int order = graph.order();
  const int most = std::min(order - 1, static_cast<int>(2 * std::sqrt(order)));
  std::vector<int> degrees(order);
  for (int v = 0; v < order; ++v) degrees[v] = graph.degree(v);
  std::ranges::partial_sort(degrees, degrees.begin() + most + 1, std::greater());
  std::vector<std::pair<double, int>> gaps;
  for (int k = 0; k < most; ++k) {
    const double gap = degrees[k] / (degrees[k + 1] + 1.0);
    if (gap >= 1.3) gaps.emplace_back(gap, degrees[k]);
  }
  std::ranges::sort(gaps, std::greater());
  std::vector<int> chosen;
  for (int k = 0; k < std::min(count(gaps), kMostCandidates); ++k) chosen.push_back(gaps[k].second);
  std::ranges::sort(chosen, std::greater());
  return chosen;
}

/// The number of levels of a breadth-first search from a far vertex, summed over the parts.
int depth_of(const Graph& graph) {
  std::vector<int> depth(graph.order(), -1);
  std::vector<int> queue;
  const auto search = [&](int root) {
    queue.assign(1, root);
    depth[root] = 0;
    for (std::size_t head = 0; head < queue.size(); ++head) {
      for (const int w : graph[queue[head]]) {
        if (depth[w] >= 0) continue;
        depth[w] = depth[queue[head]] + 1;
        queue.push_back(w);
      }
    }
  };
  // Separate parts are laid end to end in the chain, so their depths add up.
  int total = 0;
  for (int v = 0; v < graph.order(); ++v) {
    if (depth[v] >= 0) continue;
    search(v);
    for (const int w : queue) depth[w] = -1;
    search(queue.back());
    total += depth[queue.back()];
  }
  return total;
}

}  // namespace

Staging stages_from_graph(const Graph& graph) {
  // A row that touches many stages is a short cut along the chain. So a border is worth trying only
  // if the graph is much deeper without it.
  struct Candidate {
    std::vector<char> border;
    int depth;
  };
  std::vector<Candidate> candidates{{std::vector<char>(graph.order(), 0), 0}};
  const std::vector<int> degrees = border_degrees(graph);
  if (!degrees.empty()) candidates[0].depth = depth_of(graph);
  for (const int degree : degrees) {
    std::vector<char> border(graph.order());
    for (int v = 0; v < graph.order(); ++v) border[v] = graph.degree(v) >= degree ? 1 : 0;
    const int depth = depth_of(graph.without(border));
    if (2 * depth >= 3 * candidates.back().depth) candidates.push_back({std::move(border), depth});
  }

  // The largest border comes first. A smaller one is given up as soon as its chain proves far
  // wider.
  constexpr Index kFarWider = 8;
  std::optional<Staging> best;
  Index widest = std::numeric_limits<Index>::max();
  for (auto candidate = candidates.rbegin(); candidate != candidates.rend(); ++candidate) {
    if (8 * Index{candidate->depth} < candidates.back().depth) break;
    // The first candidate has no border, and is spared a copy of the graph.
    auto chain = &*candidate == &candidates.front()
                     ? find_chain(graph, candidate->border, widest)
                     : find_chain(graph.without(candidate->border), candidate->border, widest);
    if (!chain) continue;
    Staging staging(graph, std::move(chain->labels));
    if (best && best->cost < staging.cost) continue;
    if (std::isfinite(staging.cost)) widest = kFarWider * (Index{chain->width} + staging.border);
    best = std::move(staging);
  }
  return std::move(*best);
}

}  // namespace tricycle::detail
