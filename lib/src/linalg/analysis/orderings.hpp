// The orders of elimination that the analysis compares. Each lists the nodes of a PivotGraph that
// are not kept.
#pragma once

#include <span>
#include <vector>

#include "analysis/pivot_graph.hpp"

namespace tricycle::detail {

/// Approximate minimum degree (Amestoy, Davis and Duff, 1996), by SuiteSparse.
std::vector<int> minimum_degree(const PivotGraph& graph);

/// Both cut the chain after every `length` stages. The runs between the cuts go first, by minimum
/// degree, then the cuts, and then the border. Cyclic reduction leaves like fronts for the lanes. A
/// sweep causes less fill, and goes towards the rows that are kept.
///
///     | run | run | run | run | run | run | run | run |
///           1     2     1     3     1     2     1        the cuts' turns in cyclic reduction
///           1     2     3     4     5     6     7        and in a sweep
struct ChainOrders {
  std::vector<int> cyclic, swept;
};
/// `stages` has each row's stage, from 0 up, or kBorder.
ChainOrders order_by_cuts(const PivotGraph& graph, std::span<const int> stages, int length);

/// Each row's place in a minimum degree order that knows of no partners. Kept rows come last.
std::vector<int> turns_without_partners(const RowGraph& rows);
/// Each node goes when the later of its rows has its turn. This finds the cuts that a graph of
/// pairs hides: those that need only a state from one side and a multiplier from the other.
std::vector<int> follow_turns(const PivotGraph& graph, std::span<const int> turns);

/// Nested dissection by METIS, which finds cuts across time, space or branches by itself.
std::vector<int> nested_dissection(const PivotGraph& graph);

}  // namespace tricycle::detail
