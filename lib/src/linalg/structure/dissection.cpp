#include "structure/dissection.hpp"

#include <cmath>
#include <numeric>

#include "analysis/call_metis.hpp"
#include "core/memory.hpp"
#include "core/rank_range.hpp"

namespace tricycle::detail {
namespace {

/// The sides of a bisection are 0 and 1.
constexpr idx_t kInSeparator = 2;
/// A side may have this much more than its share of the work.
constexpr double kExcessWork = 0.02;

/// Some rows of a graph and the edges among them, as METIS takes them.
struct Subgraph {
  std::vector<idx_t> starts{0};
  std::vector<idx_t> neighbours;
  std::vector<idx_t> weights;

  [[nodiscard]] int order() const { return count(weights); }
};

/// Deals the connected components out to the sides, heaviest first. Returns whether that balances
/// them, in which case no separator is needed.
bool deal_components(const Subgraph& graph, double lower_share, std::vector<idx_t>& sides) {
  std::vector<int> component(graph.order(), -1);
  std::vector<double> weights;
  std::vector<int> queue;
  for (int root = 0; root < graph.order(); ++root) {
    if (component[root] >= 0) continue;
    component[root] = count(weights);
    double& weight = weights.emplace_back(0);
    queue.assign(1, root);
    for (std::size_t head = 0; head < queue.size(); ++head) {
      const int v = queue[head];
      weight += graph.weights[v];
      for (int e = graph.starts[v]; e < graph.starts[v + 1]; ++e) {
        const int w = graph.neighbours[e];
        if (std::exchange(component[w], component[root]) < 0) queue.push_back(w);
      }
    }
  }
  std::vector<int> heaviest(weights.size());
  std::iota(heaviest.begin(), heaviest.end(), 0);
  std::ranges::stable_sort(heaviest, std::greater(), [&](int c) { return weights[c]; });
  // The lower side is filled first, so that neighbours among equal components stay together.
  const double total = std::accumulate(weights.begin(), weights.end(), 0.0);
  double room = lower_share * total;
  std::vector<idx_t> side_of(weights.size(), 1);
  for (const int c : heaviest) {
    if (weights[c] > room + kExcessWork * total / 4) continue;
    room -= weights[c];
    side_of[c] = 0;
  }
  for (const int c : component) sides.push_back(side_of[c]);
  return room <= kExcessWork * total / 2;
}

/// This routine of METIS ends the process if it runs out of memory. Asking for more than it will
/// need, just before, turns that into an exception.
void require_memory_for_metis(const Subgraph& graph) {
  RawVector<idx_t> space;
  volatile idx_t* first = room_for(space, 40 * graph.starts.size() + 12 * graph.neighbours.size());
  *first = 0;
}

/// The side of each vertex, or kInSeparator. Side 0 gets `lower_share` of the weight, at most half.
std::vector<idx_t> separate(Subgraph graph, double lower_share) {
  std::vector<idx_t> sides;
  if (deal_components(graph, lower_share, sides) || graph.neighbours.empty()) return sides;
  // METIS makes equal sides. A heavy vertex with no edges leaves less room on the one it lands on.
  const int order = graph.order();
  const double total = std::accumulate(graph.weights.begin(), graph.weights.end(), 0.0);
  const auto ballast = static_cast<idx_t>((1 - 2 * lower_share) * total);
  if (ballast > 0) {
    graph.weights.push_back(ballast);
    graph.starts.push_back(graph.starts.back());
  }
  std::array<idx_t, METIS_NOPTIONS> options{};
  METIS_SetDefaultOptions(options.data());
  options[METIS_OPTION_UFACTOR] = static_cast<idx_t>(1000 * kExcessWork);
  options[METIS_OPTION_NSEPS] = 3;
  idx_t vertices = graph.order();
  idx_t separator_weight = 0;
  sides.resize(vertices);
  require_memory_for_metis(graph);
  call_metis([&] {
    return METIS_ComputeVertexSeparator(&vertices, graph.starts.data(), graph.neighbours.data(),
                                        graph.weights.data(), options.data(), &separator_weight,
                                        sides.data());
  });
  const bool swapped = ballast > 0 && sides[order] == 1;
  sides.resize(order);
  for (idx_t& side : sides) side = swapped && side != kInSeparator ? 1 - side : side;
  return sides;
}

class Dissector {
 public:
  Dissector(const Graph& graph, std::span<const double> work)
      : graph_(graph), work_(work), homes_(graph.order(), {0, 0}), place_(graph.order(), -1) {}

  std::vector<RowHome> run(int ranks) && {
    // A row with very many neighbours, such as a border's, hides the structure of the others.
    constexpr double kHubOverMean = 20;
    const double most = kHubOverMean * (1.0 + count(graph_.neighbours) / (graph_.order() + 1.0));
    std::vector<int> rows;
    std::vector<int> hubs;
    for (int v = 0; v < graph_.order(); ++v) (graph_.degree(v) > most ? hubs : rows).push_back(v);
    divide(rows, {0, ranks});
    settle(hubs, {0, ranks}, ranks + 1);
    return std::move(homes_);
  }

 private:
  void divide(const std::vector<int>& rows, RankRange group) {
    if (group.size() == 1 || rows.empty()) {
      for (const int row : rows) homes_[row] = {group.first, 1};
      return;
    }
    std::array<std::vector<int>, 3> parts;
    {
      const std::vector<idx_t> sides =
          separate(subgraph(rows), static_cast<double>(group.half(0).size()) / group.size());
      for (int v = 0; v < count(rows); ++v) parts[sides[v]].push_back(rows[v]);
    }
    for (int side = 0; side < 2; ++side) divide(parts[side], group.half(side));
    settle(parts[kInSeparator], group, group.size());
  }

  /// A row of a separator lives with a neighbour, on a rank that needs it anyway.
  void settle(const std::vector<int>& separator, RankRange group, int size) {
    for (const int row : separator) {
      RowHome nearest{group.first, size};
      for (const int neighbour : graph_[row]) {
        const RowHome home = homes_[neighbour];
        if (home.group > 0 && home.group < nearest.group) nearest = home;
      }
      homes_[row] = {nearest.rank, size};
    }
  }

  Subgraph subgraph(const std::vector<int>& rows) {
    // The weights are whole numbers, whose sum must stay far below 2^31.
    const double mean_weight = std::clamp(2e8 / count(rows), 1.0, 32.0);
    double total = 0;
    for (int v = 0; v < count(rows); ++v) {
      place_[rows[v]] = v;
      total += work_[rows[v]];
    }
    Subgraph part;
    for (const int row : rows) {
      for (const int neighbour : graph_[row]) {
        if (place_[neighbour] >= 0) part.neighbours.push_back(place_[neighbour]);
      }
      part.starts.push_back(count(part.neighbours));
      const double weight = work_[row] / total * count(rows) * mean_weight;
      part.weights.push_back(static_cast<idx_t>(std::max(1.0, std::round(weight))));
    }
    for (const int row : rows) place_[row] = -1;
    return part;
  }

  const Graph& graph_;
  std::span<const double> work_;
  /// The group of a row is 0 until it has a home.
  std::vector<RowHome> homes_;
  /// For each row, its vertex in the subgraph that is being made, or -1.
  std::vector<int> place_;
};

}  // namespace

std::vector<RowHome> dissect(const Graph& graph, std::span<const double> work, int ranks) {
  return Dissector(graph, work).run(ranks);
}

}  // namespace tricycle::detail
