#pragma once

#include <vector>

#include "structure/graph.hpp"

namespace tricycle::detail {

/// Cuts a graph into a chain of stages. The vertices marked as border must have no edges.
///
/// Each connected part is first cut in the middle, by a smallest cut between its two far ends. From
/// there the search marches to each end: a stage takes in the vertices near the last cut, and ends
/// at the nearest of the smallest cuts beyond them. That rule sees only the graph nearby, so where
/// the graph repeats, the stages do.
std::vector<int> find_chain(const Graph& graph, const std::vector<char>& border);

}  // namespace tricycle::detail
