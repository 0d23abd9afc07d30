#pragma once

#include <vector>

#include "structure/graph.hpp"

namespace tricycle::detail {

/// A place for each row within its stage such that stages with the same graph get the same pattern,
/// as the lanes kernel needs. Empty if the rows' own order does about as well.
///
/// Rows are told apart by colour refinement (Weisfeiler and Leman). That can fail to match stages,
/// which costs only speed.
std::vector<int> canonical_places(const Graph& graph, const Staging& staging);

}  // namespace tricycle::detail
