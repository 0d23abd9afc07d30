#include "analysis/front_outline.hpp"

#include <bit>
#include <numeric>
#include <utility>

#include "core/hash.hpp"
#include "kernels/front_cost.hpp"

namespace tricycle::detail {
namespace {

using Front = FrontOutline::Front;

/// Somewhat below what a plan can hold, since the sizes here are guesses.
constexpr double kSlotsThatFit = 5000;
constexpr int kOrderOfVariety = 32;

/// Kept nodes come after all others.
std::vector<int> places_in(const PivotGraph& graph, const std::vector<int>& order) {
  std::vector<int> places(graph.nodes());
  std::iota(places.begin(), places.end(), 0);
  for (int k = 0; k < count(order); ++k) places[order[k]] = k;
  return places;
}

/// By place in the order. The parent of a root is one past the end.
std::vector<int> elimination_tree(const PivotGraph& graph, const std::vector<int>& order) {
  const int size = count(order);
  const std::vector<int> places = places_in(graph, order);
  std::vector<int> parents(size, size);
  std::vector<int> shortcuts(size, size);
  for (int k = 0; k < size; ++k) {
    for (const int neighbour : graph[order[k]]) {
      for (int below = places[neighbour]; below < k;) {
        const int above = std::exchange(shortcuts[below], k);
        if (above == size) parents[below] = k;
        below = above;
      }
    }
  }
  return parents;
}

/// The place of each node in a postorder, given that parents come after their children. Siblings go
/// by their numbers, so that like subtrees come out the same.
std::vector<int> postorder_places(const std::vector<int>& parents,
                                  const std::vector<int>& place_in_order) {
  const int size = count(parents);
  std::vector<int> sizes(size + 1, 1);
  for (int k = 0; k < size; ++k) sizes[parents[k]] += sizes[k];
  // First where each subtree starts within its parent's, and then in the whole.
  std::vector<int> starts(size + 1, 0);
  std::vector<int> taken(size + 1, 0);
  for (int node = 0; node < size; ++node) {
    const int k = place_in_order[node];
    starts[k] = taken[parents[k]];
    taken[parents[k]] += sizes[k];
  }
  for (int k = size - 1; k >= 0; --k) starts[k] += starts[parents[k]];
  for (int k = 0; k < size; ++k) starts[k] += sizes[k] - 1;
  return starts;
}

/// Sets the rest of each front, which is one node of a postorder.
void count_rests(const RowGraph& rows, const PivotGraph& graph, const std::vector<int>& order,
                 std::vector<Front>& fronts) {
  const int size = count(order);
  const std::vector<int> places = places_in(graph, order);
  std::vector<int> sums(size + 1, 0);
  std::vector<int> previous(rows.rows(), -1);
  std::vector<int> ancestors(size + 1);
  std::iota(ancestors.begin(), ancestors.end(), 0);
  const auto add_path = [&](int k, int row) {
    const int place = places[graph.node_of[row]];
    if (place <= k) return;
    int end = std::exchange(previous[row], k);
    if (end < 0) {
      end = std::min(place, size);
    } else {
      while (ancestors[end] != end) end = ancestors[end] = ancestors[ancestors[end]];
    }
    ++sums[k];
    --sums[end];
  };
  for (int k = 0; k < size; ++k) {
    for (int i = 0; i < graph.weight(order[k]); ++i) {
      for (const RowGraph::Edge edge : rows[graph.members[order[k]][i]]) add_path(k, edge.row);
    }
    const int parent = ancestors[k] = fronts[k].parent < 0 ? size : fronts[k].parent;
    fronts[k].rest = sums[k];
    sums[parent] += sums[k];
  }
}

std::vector<int> heights_of(const std::vector<Front>& fronts) {
  std::vector<int> heights(fronts.size(), 0);
  for (int f = 0; f < count(fronts); ++f) {
    const int parent = fronts[f].parent;
    if (parent >= 0) heights[parent] = std::max(heights[parent], heights[f] + 1);
  }
  return heights;
}

/// Fronts at one height are independent. Returns for each front how many there are of its size at
/// its height, which is a guess at how many are like it.
std::vector<int> company_of(const std::vector<Front>& fronts) {
  const std::vector<int> heights = heights_of(fronts);
  // A table without keys, since a collision only makes the guess a little too hopeful.
  std::vector<int> counts(std::bit_ceil(2 * fronts.size() + 1), 0);
  std::vector<int> company(fronts.size());
  for (int f = 0; f < count(fronts); ++f) {
    const std::uint64_t key =
        (heights[f] * std::uint64_t{1 << 20} + fronts[f].pivots) * (1 << 20) + fronts[f].rest;
    ++counts[company[f] = static_cast<int>(scramble(key) & (counts.size() - 1))];
  }
  for (int& item : company) item = counts[item];
  return company;
}

/// Merges children into their parents where that is cheaper, and updates `front_of`. A child that
/// could run in lanes is not merged into a parent that could not.
void merge_fronts(std::vector<Front>& fronts, int width, std::vector<int>& front_of) {
  constexpr int kFewPivots = 4;
  const std::vector<int> company = company_of(fronts);
  const auto in_lanes = [&](int f) { return width > 1 && 2 * company[f] >= width; };
  const int size = count(fronts);
  Buckets children(size + 1, size, [&](int f) { return fronts[f].parent + 1; });
  std::vector<int> number(size, 0);
  for (int f = 0; f < size; ++f) {
    Front& front = fronts[f];
    const auto first = children.items.begin() + children.starts[f + 1];
    const auto last = children.items.begin() + children.starts[f + 2];
    if (first == last) continue;
    // The child with the longest rest brings in the fewest zeros.
    std::sort(first, last, [&](int a, int b) {
      return std::pair(fronts[a].rest, a) > std::pair(fronts[b].rest, b);
    });
    double cost = single_cost(front.pivots, front.rest);
    for (const int c : std::span(first, last)) {
      const Front& child = fronts[c];
      const double merged = single_cost(front.pivots + child.pivots, front.rest);
      if (merged > cost + single_cost(child.pivots, child.rest)) continue;
      if (in_lanes(c) && !in_lanes(f) && child.pivots > kFewPivots + child.rest / 2) continue;
      front.pivots += child.pivots;
      cost = merged;
      number[c] = -1;
    }
  }

  int next = static_cast<int>(std::ranges::count(number, 0));
  std::vector<Front> remaining(next);
  for (int f = size - 1; f >= 0; --f) {
    const int parent = fronts[f].parent < 0 ? -1 : number[fronts[f].parent];
    if (number[f] < 0) {
      number[f] = parent;
      continue;
    }
    number[f] = --next;
    remaining[next] = {fronts[f].pivots, fronts[f].rest, parent};
  }
  fronts = std::move(remaining);
  for (int& front : front_of) front = number[front];
}

}  // namespace

FrontOutline::FrontOutline(const RowGraph& rows, const PivotGraph& graph,
                           const std::vector<int>& order, int width, int threads)
    : fronts(order.size()), nodes(order.size()), front_of(order.size()) {
  const int size = count(order);
  const std::vector<int> parents = elimination_tree(graph, order);
  const std::vector<int> places = postorder_places(parents, places_in(graph, order));
  for (int k = 0; k < size; ++k) {
    nodes[places[k]] = order[k];
    fronts[places[k]] = {graph.weight(order[k]), 0, parents[k] == size ? -1 : places[parents[k]]};
  }
  count_rests(rows, graph, nodes, fronts);
  const std::vector<Front> unmerged = fronts;
  parent_places.resize(size);
  std::ranges::transform(unmerged, parent_places.begin(), &Front::parent);
  std::iota(front_of.begin(), front_of.end(), 0);
  merge_fronts(fronts, width, front_of);

  // The zeros on the diagonal of a KKT matrix spare about half the entries, and more of the
  // updates.
  std::vector<PlanSize> sizes;
  for (const auto [pivots, rest, parent] : fronts)
    sizes.push_back({1.0 * pivots, 1.0 * rest, 0, 0, 0.3 * rest * rest});
  for (int k = 0; k < size; ++k) {
    sizes[front_of[k]].updates += 0.2 * elimination_flops(unmerged[k].pivots, unmerged[k].rest);
    sizes[front_of[k]].factor_entries += 0.6 * factor_entries(unmerged[k].pivots, unmerged[k].rest);
  }
  const std::vector<int> company = company_of(fronts);
  for (int f = 0; f < count(fronts); ++f) {
    const auto [pivots, rest, parent] = fronts[f];
    const bool planned = width > 0 && pivots + rest <= kMostPlannedOrder &&
                         sizes[f].factor_entries + sizes[f].left_entries < kSlotsThatFit;
    // The larger a front is, the more ways it has to differ from others of its size.
    const int lanes =
        std::clamp(company[f] / (1 + (pivots + rest) / kOrderOfVariety), 1, std::max(width, 1));
    const double alone = std::min(detail::single_cost(pivots, rest),
                                  planned ? planned_cost(sizes[f], 1, 1) : HUGE_VAL);
    const double together = planned ? planned_cost(sizes[f], lanes, width) / lanes : HUGE_VAL;
    cost += std::min(alone, together);
    dense.push_back(detail::single_cost(pivots, rest) <= std::min(alone, together) ? 1 : 0);
    single_cost += alone < together ? alone : 0;
    flops += elimination_flops(pivots, rest);
    if (threads > 1)
      loads.push_back({parent, pivots + rest, 0,
                       dense.back() != 0 ? single_time(pivots, rest) : std::min(alone, together)});
  }
  shared_cost = threads > 1 ? cost * divide_tree(loads, threads).share_of_time : cost;
}

}  // namespace tricycle::detail
