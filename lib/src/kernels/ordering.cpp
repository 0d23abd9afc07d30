#include "kernels/ordering.hpp"

#include <camd.h>

#include <cmath>
#include <new>
#include <numeric>

namespace tricycle::detail {
namespace {

struct Edge {
  int weak, neighbour;
  double size;
};

/// Moves pairs along an alternating path so that `row` gets a partner too. The search is breadth
/// first, so that few pairs change, and bounded, so that all searches together stay linear.
class Augmenter {
 public:
  Augmenter(const std::vector<Edge>& edges, std::vector<int>& partners)
      : edges_(edges),
        of_row_(count(partners), count(edges), [&](int e) { return edges[e].weak; }),
        partners_(partners),
        reached_from_(partners.size()),
        visit_(partners.size(), -1) {}

  void run(int row) {
    constexpr std::size_t kMostRows = 200;
    queue_.assign(1, row);
    visit_[row] = row;
    for (std::size_t head = 0; head < std::min(queue_.size(), kMostRows); ++head) {
      for (const int e : of_row_[queue_[head]]) {
        int other = edges_[e].neighbour;
        if (visit_[other] == row) continue;
        visit_[other] = row;
        reached_from_[other] = queue_[head];
        const int taken_by = partners_[other];
        if (taken_by >= 0) {
          visit_[taken_by] = row;
          queue_.push_back(taken_by);
          continue;
        }
        while (other >= 0) {
          partners_[other] = reached_from_[other];
          std::swap(other, partners_[reached_from_[other]]);
        }
        return;
      }
    }
  }

 private:
  const std::vector<Edge>& edges_;
  Buckets of_row_;
  std::vector<int>& partners_;
  std::vector<int> reached_from_;
  std::vector<int> visit_;
  std::vector<int> queue_;
};

}  // namespace

StageGraph::StageGraph(const StagePattern& pattern) {
  std::vector<Position> arcs;
  for (const auto [row, column] : pattern.interior_entries()) {
    if (row == column) continue;
    arcs.push_back({row, column});
    arcs.push_back({column, row});
  }
  Buckets rows(pattern.variables(), local_size(std::ssize(arcs)),
               [&](int e) { return arcs[e].row; });
  starts = std::move(rows.starts);
  neighbours = std::move(rows.items);
  for (int& neighbour : neighbours) neighbour = arcs[neighbour].column;
}

std::vector<int> pair_weak_rows(const StagePattern& pattern, Strided<const double> values) {
  constexpr double kWeak = 0.01;
  const int variables = pattern.variables();
  const auto entries = pattern.interior_entries();
  std::vector<double> diagonal(variables, 0);
  std::vector<double> largest(variables, 0);
  for (int e = 0; e < count(entries); ++e) {
    const auto [row, column] = entries[e];
    const double size = std::abs(values[e]);
    if (row == column) diagonal[row] = size;
    for (const int end : {row, column}) largest[end] = std::max(largest[end], size);
  }
  const auto is_weak = [&](int v) { return diagonal[v] < kWeak * largest[v]; };

  std::vector<Edge> edges;
  for (int e = 0; e < count(entries); ++e) {
    const auto [row, column] = entries[e];
    if (row == column || !pattern.is_interior(row) || !pattern.is_interior(column)) continue;
    const double size = std::abs(values[e]);
    if (is_weak(row) && size >= kWeak * largest[row]) edges.push_back({row, column, size});
    if (is_weak(column) && size >= kWeak * largest[column]) edges.push_back({column, row, size});
  }
  std::ranges::stable_sort(edges, std::greater(), &Edge::size);

  std::vector<int> partners(variables, -1);
  for (const Edge& edge : edges) {
    if (partners[edge.weak] >= 0 || partners[edge.neighbour] >= 0) continue;
    partners[edge.weak] = edge.neighbour;
    partners[edge.neighbour] = edge.weak;
  }
  Augmenter augmenter(edges, partners);
  for (int v = 0; v < variables; ++v) {
    if (partners[v] < 0 && pattern.is_interior(v) && is_weak(v)) augmenter.run(v);
  }
  return partners;
}

std::vector<int> order_interior(const StagePattern& pattern, const StageGraph& graph,
                                const std::vector<int>& partners) {
  std::vector<int> leaders;
  std::vector<int> node_of(pattern.variables());
  for (int v = 0; v < pattern.variables(); ++v) {
    const bool follows = partners[v] >= 0 && partners[v] < v;
    node_of[v] = follows ? node_of[partners[v]] : count(leaders);
    if (!follows) leaders.push_back(v);
  }
  std::vector<int> starts{0};
  std::vector<int> neighbours;
  std::vector<int> comes_last;
  for (const int leader : leaders) {
    for (const int member : {leader, partners[leader]}) {
      if (member < 0) continue;
      for (const int other : graph[member]) neighbours.push_back(node_of[other]);
    }
    starts.push_back(count(neighbours));
    comes_last.push_back(pattern.is_interior(leader) ? 0 : 1);
  }
  if (pattern.count_of(Role::interior) == 0) return {};
  neighbours.push_back(0);  // CAMD refuses a null array, even an empty one.

  std::vector<int> nodes(leaders.size());
  const int status = camd_order(count(leaders), starts.data(), neighbours.data(), nodes.data(),
                                nullptr, nullptr, comes_last.data());
  if (status == CAMD_OUT_OF_MEMORY) throw std::bad_alloc();
  if (status == CAMD_INVALID) throw Error("CAMD refused the graph of a stage");

  std::vector<int> order;
  for (const int node : nodes) {
    const int leader = leaders[node];
    if (!pattern.is_interior(leader)) continue;
    order.push_back(leader);
    if (partners[leader] >= 0) order.push_back(partners[leader]);
  }
  return order;
}

}  // namespace tricycle::detail
