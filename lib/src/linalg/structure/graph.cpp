#include "structure/graph.hpp"

#include <cmath>

namespace tricycle::detail {

Graph::Graph(int order, std::span<const Position> entries) : has_diagonal(order, 0) {
  std::vector<int> degrees(order, 0);
  local_size(2 * std::ssize(entries));
  for (const auto [i, j] : entries) {
    if (i == j) {
      has_diagonal[i] = 1;
    } else {
      ++degrees[i];
      ++degrees[j];
    }
  }
  starts = offsets<int>(degrees);
  std::vector<int> unsorted(starts.back());
  std::vector<int> next(starts.begin(), starts.end() - 1);
  for (const auto [i, j] : entries) {
    if (i == j) continue;
    unsorted[next[i]++] = j;
    unsorted[next[j]++] = i;
  }
  // Transposing a symmetric graph sorts its lists, and puts duplicates side by side.
  neighbours.resize(unsorted.size());
  next.assign(starts.begin(), starts.end() - 1);
  for (int v = 0; v < order; ++v) {
    for (int k = starts[v]; k < starts[v + 1]; ++k) {
      const int w = unsorted[k];
      if (next[w] == starts[w] || neighbours[next[w] - 1] != v) neighbours[next[w]++] = v;
    }
  }
  int size = 0;
  for (int v = 0; v < order; ++v) {
    const int first = starts[v];
    starts[v] = size;
    for (int k = first; k < next[v]; ++k) neighbours[size++] = neighbours[k];
  }
  starts.back() = size;
  neighbours.resize(size);
}

Graph Graph::without(const std::vector<char>& removed) const {
  Graph rest;
  rest.has_diagonal = has_diagonal;
  rest.neighbours.reserve(neighbours.size());
  for (int v = 0; v < order(); ++v) {
    for (const int w : (*this)[v]) {
      if (removed[v] == 0 && removed[w] == 0) rest.neighbours.push_back(w);
    }
    rest.starts.push_back(count(rest.neighbours));
  }
  return rest;
}

Staging::Staging(const Graph& graph, std::vector<int> given) : labels(std::move(given)) {
  stages = std::ranges::max(labels) + 1;
  struct Sizes {
    double rows, left, right;
  };
  std::vector<Sizes> sizes(stages + 1, Sizes{});
  for (int v = 0; v < graph.order(); ++v) {
    const int stage = labels[v];
    if (stage == kBorder) {
      ++border;
      continue;
    }
    bool left = false;
    bool right = false;
    for (const int w : graph[v]) {
      left = left || (labels[w] < stage && labels[w] != kBorder);
      right = right || labels[w] > stage;
    }
    ++sizes[stage].rows;
    sizes[stage].left += left ? 1 : 0;
    sizes[stage].right += right && !left ? 1 : 0;
  }

  cost = stages < 2 ? HUGE_VAL : std::pow(border, 3) / 3;
  for (int stage = 0; stage < stages; ++stage) {
    const auto [rows, left, right] = sizes[stage];
    const double cut = right + sizes[stage + 1].left;
    const double beyond = sizes[stage + 1].right + border;
    mean_cut += cut / std::max(1, stages - 1);
    // An interior is costed like a planar mesh whose every row also updates part of the interface.
    const double reach = (left + right) / 8 + border;
    cost += cut * (cut * cut / 3 + beyond * (cut + beyond)) +
            (rows - left - right) * (40 * std::sqrt(rows) + reach * reach);
  }
}

}  // namespace tricycle::detail
