#pragma once

#include <span>
#include <vector>

#include "core/stage_pattern.hpp"

namespace tricycle::detail {

/// The undirected graph of a whole matrix, with sorted lists and no loops.
struct Graph {
  std::vector<int> starts{0};
  std::vector<int> neighbours;
  std::vector<char> has_diagonal;

  Graph() = default;
  Graph(int order, std::span<const Position> entries);

  [[nodiscard]] int order() const { return count(starts) - 1; }
  [[nodiscard]] int degree(int v) const { return starts[v + 1] - starts[v]; }
  [[nodiscard]] std::span<const int> operator[](int v) const {
    return {neighbours.data() + starts[v], neighbours.data() + starts[v + 1]};
  }
  /// The same vertices, with every edge at one of `removed` left out.
  [[nodiscard]] Graph without(const std::vector<char>& removed) const;
};

/// A stage for every vertex, or kBorder.
struct Staging {
  std::vector<int> labels;
  int stages = 0;
  int border = 0;
  /// The mean order of a block of the reduced chain.
  double mean_cut = 0;
  /// A rough count of flops, to choose between stagings. Infinite if there is no chain.
  double cost = 0;

  /// The labels must be block tridiagonal, and number the stages without gaps.
  Staging(const Graph& graph, std::vector<int> labels);
};

/// A stage with fewer rows costs more as a step of the chain than as part of a larger stage.
inline constexpr int kSmallestStage = 48;

}  // namespace tricycle::detail
