#include "structure/bisection.hpp"

#include <numeric>

#include "analysis/call_metis.hpp"

namespace tricycle::detail {
namespace {

/// A graph as METIS takes it.
struct WeightedGraph {
  std::vector<idx_t> starts{0}, neighbours, edge_weights, weights;

  void add_edge(int to, idx_t weight) {
    neighbours.push_back(to);
    edge_weights.push_back(weight);
  }
  void end_vertex(idx_t weight) {
    starts.push_back(count(neighbours));
    weights.push_back(weight);
  }
};

/// METIS cannot pin a vertex to a part. So vertices 0 and 1 are each tied to a ballast, by edges
/// that no cut can afford. A ballast is a path of many links, since METIS cannot balance heavy
/// vertices.
WeightedGraph with_ballast(const Graph& graph, const std::vector<int>& sizes,
                           const std::array<idx_t, 2>& ballast) {
  constexpr idx_t kTie = 1 << 16;
  constexpr int kLinks = 64;
  WeightedGraph weighted;
  for (int v = 0; v < graph.order(); ++v) {
    for (const int w : graph[v]) weighted.add_edge(w, 1);
    if (v < 2) weighted.add_edge(graph.order() + v * kLinks, kTie);
    weighted.end_vertex(sizes[v]);
  }
  for (const int v : {0, 1}) {
    for (int link = 0; link < kLinks; ++link) {
      const int own = count(weighted.weights);
      weighted.add_edge(link == 0 ? v : own - 1, kTie);
      if (link + 1 < kLinks) weighted.add_edge(own + 1, kTie);
      weighted.end_vertex((ballast[v] + link) / kLinks);
    }
  }
  return weighted;
}

}  // namespace

std::vector<char> bisect(const Graph& graph, const std::vector<int>& sizes, int wanted, int slack) {
  if (8 * (std::ssize(graph.neighbours) + std::accumulate(sizes.begin(), sizes.end(), Index{0})) >
      std::numeric_limits<idx_t>::max())
    return {};
  const int rows = std::accumulate(sizes.begin(), sizes.end(), 0);
  // No part has room for both ballasts. With them the parts are equal, so either may be the first.
  const std::array<idx_t, 2> ballast{sizes[0] > 0 ? 2 * rows - wanted : 0,
                                     sizes[1] > 0 ? rows + wanted : 0};
  WeightedGraph weighted = with_ballast(graph, sizes, ballast);
  const auto total = static_cast<real_t>(rows + ballast[0] + ballast[1]);
  const real_t first_share = static_cast<real_t>(wanted + ballast[0]) / total;
  std::array<real_t, 2> shares{first_share, 1 - first_share};
  real_t imbalance = 1 + static_cast<real_t>(slack) / total;
  idx_t vertices = count(weighted.weights), constraints = 1, halves = 2, cut = 0;
  std::vector<idx_t> parts(vertices);
  std::array<idx_t, METIS_NOPTIONS> options{};
  METIS_SetDefaultOptions(options.data());
  // METIS grows a part from a few random vertices, which now and then all lie badly for the pins.
  constexpr int kSeeds = 3;
  for (int seed = 1; seed <= kSeeds; ++seed) {
    options[METIS_OPTION_SEED] = seed;
    call_metis([&] {
      return METIS_PartGraphRecursive(&vertices, &constraints, weighted.starts.data(),
                                      weighted.neighbours.data(), weighted.weights.data(), nullptr,
                                      weighted.edge_weights.data(), &halves, shares.data(),
                                      &imbalance, options.data(), &cut, parts.data());
    });
    const idx_t second = sizes[1] > 0 ? parts[1] : 1 - parts[0];
    std::vector<char> is_second(graph.order());
    int first = 0;
    for (int v = 0; v < graph.order(); ++v) {
      is_second[v] = parts[v] == second ? 1 : 0;
      if (is_second[v] == 0) first += sizes[v];
    }
    if ((sizes[0] == 0 || is_second[0] == 0) && std::abs(first - wanted) <= slack) return is_second;
  }
  return {};
}

}  // namespace tricycle::detail
