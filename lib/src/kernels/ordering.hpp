// A fill-reducing order for the interior of a stage.
#pragma once

#include <vector>

#include "core/stage_pattern.hpp"

namespace tricycle::detail {

/// The graph of a stage's interior entries, in both directions and without the diagonal.
struct StageGraph {
  std::vector<int> starts;
  std::vector<int> neighbours;

  explicit StageGraph(const StagePattern& pattern);
  [[nodiscard]] std::span<const int> operator[](int variable) const {
    return {neighbours.data() + starts[variable], neighbours.data() + starts[variable + 1]};
  }
};

/// Pairs each interior row whose diagonal is too weak to pivot on with a neighbour that would make
/// a good 2x2 pivot (the idea of Duff and Pralet, 2005). Returns each variable's partner, or -1.
std::vector<int> pair_weak_rows(const StagePattern& pattern, Strided<const double> values);

/// The interior variables in constrained approximate minimum degree order, the others counted as
/// coming last. Partners are ordered as one and come out side by side.
std::vector<int> order_interior(const StagePattern& pattern, const StageGraph& graph,
                                const std::vector<int>& partners);

}  // namespace tricycle::detail
