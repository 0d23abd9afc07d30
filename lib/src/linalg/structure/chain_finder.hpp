#pragma once

#include <optional>
#include <vector>

#include "structure/graph.hpp"

namespace tricycle::detail {

struct FoundChain {
  std::vector<int> labels;
  /// The most edges in the middle cut of any connected part.
  int width = 0;
};

/// Cuts a graph into a chain of stages. The vertices marked as border must have no edges.
///
/// Each connected part is first cut in the middle, by a smallest cut between its two far ends. From
/// there the search marches to each end: a stage takes in the vertices near the last cut, and ends
/// at the nearest of the smallest cuts beyond them. That rule sees only the graph nearby, so where
/// the graph repeats, the stages do.
///
/// The work is linear in the size of the graph. Nothing is returned if the width exceeds `widest`.
std::optional<FoundChain> find_chain(const Graph& graph, const std::vector<char>& border,
                                     Index widest);

}  // namespace tricycle::detail
