#include "analysis/orderings.hpp"

#include <amd.h>
#include <camd.h>

#include <bit>
#include <new>
#include <numeric>

#include "analysis/call_metis.hpp"

namespace tricycle::detail {
namespace {

/// Minimum degree within each turn; `turns` is for the free nodes.
std::vector<int> order_by_turns(const PivotGraph& graph, std::vector<int> turns) {
  const int last = turns.empty() ? 0 : std::ranges::max(turns);
  turns.resize(graph.eliminated, last + 1);
  turns.resize(graph.nodes(), last + 2);
  // CAMD wants turns that are fewer than the nodes.
  std::vector<int> number(last + 3, 0);
  for (const int turn : turns) number[turn] = 1;
  const std::vector<int> numbers = offsets<int>(number);
  for (int& turn : turns) turn = numbers[turn];

  std::vector<int> order(graph.nodes());
  if (order.empty()) return order;
  const int status = numbers.back() == 1
                         ? amd_order(graph.nodes(), graph.starts.data(), graph.neighbours.data(),
                                     order.data(), nullptr, nullptr)
                         : camd_order(graph.nodes(), graph.starts.data(), graph.neighbours.data(),
                                      order.data(), nullptr, nullptr, turns.data());
  if (status == AMD_OUT_OF_MEMORY) throw std::bad_alloc();
  if (status == AMD_INVALID) throw Error("the minimum degree ordering refused the graph");
  std::erase_if(order, [&](int node) { return node >= graph.eliminated; });
  return order;
}

}  // namespace

std::vector<int> minimum_degree(const PivotGraph& graph) {
  return order_by_turns(graph, std::vector<int>(graph.free, 0));
}

ChainOrders order_by_cuts(const PivotGraph& graph, std::span<const int> stages, int length) {
  constexpr int kBorderTurn = 32;
  std::vector<int> runs(graph.free);
  for (int node = 0; node < graph.free; ++node) {
    const auto [first, second] = graph.members[node];
    const auto [low, high] = std::minmax(stages[first], stages[second < 0 ? first : second]);
    runs[node] = low == kBorder ? kBorder : high / length;
  }
  // A cut is the nodes on one side of it that touch the other, whichever side has fewer.
  std::array<std::vector<int>, 2> turns;
  std::array<Index, 2> rows{};
  for (int side = 0; side < 2; ++side) {
    turns[side].assign(graph.free, 0);
    for (int node = 0; node < graph.free; ++node) {
      int& turn = turns[side][node] = runs[node] == kBorder ? kBorderTurn : 0;
      for (const int other : graph[node]) {
        if (turn == kBorderTurn || other >= graph.free || runs[other] == kBorder) continue;
        if (side == 0 ? runs[other] >= runs[node] : runs[other] <= runs[node]) continue;
        turn = std::max(turn, static_cast<int>(
                                  std::bit_width(static_cast<unsigned>(runs[node] ^ runs[other]))));
      }
      rows[side] += turn > 0 ? graph.weight(node) : 0;
    }
  }
  const std::vector<int>& chosen = turns[rows[0] <= rows[1] ? 0 : 1];
  ChainOrders orders{order_by_turns(graph, chosen), {}};

  // Kept rows that touch the first half of the chain, less those that touch the second.
  const int last_run = runs.empty() ? 0 : std::ranges::max(runs);
  int kept_early = 0;
  for (int node = graph.eliminated; node < graph.nodes(); ++node) {
    for (const int other : graph[node]) {
      if (other < graph.free && runs[other] != kBorder)
        kept_early += 2 * runs[other] < last_run ? 1 : -1;
    }
  }
  orders.swept = orders.cyclic;
  const auto is_cut = [&](int node) {
    return node < graph.free && chosen[node] > 0 && chosen[node] < kBorderTurn;
  };
  const auto first = std::ranges::find_if(orders.swept, is_cut);
  std::stable_sort(first, std::find_if_not(first, orders.swept.end(), is_cut), [&](int a, int b) {
    return kept_early > 0 ? runs[a] > runs[b] : runs[a] < runs[b];
  });
  return orders;
}

std::vector<int> turns_without_partners(const RowGraph& rows) {
  const PivotGraph graph(rows, std::vector<int>(rows.rows(), -1));
  std::vector<int> turns(rows.rows(), -1);
  int next = 0;
  for (const int node : minimum_degree(graph)) turns[graph.members[node][0]] = next++;
  for (int& turn : turns) turn = turn < 0 ? next++ : turn;
  return turns;
}

std::vector<int> follow_turns(const PivotGraph& graph, std::span<const int> turns) {
  return Buckets(count(turns) + 1, graph.eliminated,
                 [&](int node) {
                   const auto [first, second] = graph.members[node];
                   return node >= graph.free
                              ? count(turns)
                              : std::max(turns[first], turns[second < 0 ? first : second]);
                 })
      .items;
}

std::vector<int> nested_dissection(const PivotGraph& graph) {
  std::vector<idx_t> starts{0};
  std::vector<idx_t> neighbours;
  std::vector<idx_t> weights;
  for (int node = 0; node < graph.free; ++node) {
    for (const int other : graph[node]) {
      if (other < graph.free) neighbours.push_back(other);
    }
    starts.push_back(count(neighbours));
    weights.push_back(graph.weight(node));
  }
  std::vector<int> order(graph.eliminated);
  std::iota(order.begin(), order.end(), 0);
  if (neighbours.empty()) return order;

  std::array<idx_t, METIS_NOPTIONS> options{};
  METIS_SetDefaultOptions(options.data());
  // Rows with over twenty times the mean number of neighbours are a border, and go last.
  options[METIS_OPTION_PFACTOR] = 200;
  idx_t nodes = graph.free;
  std::vector<idx_t> permutation(nodes);
  std::vector<idx_t> inverse(nodes);
  call_metis([&] {
    return METIS_NodeND(&nodes, starts.data(), neighbours.data(), weights.data(), options.data(),
                        permutation.data(), inverse.data());
  });
  std::ranges::copy(permutation, order.begin());
  return order;
}

}  // namespace tricycle::detail
