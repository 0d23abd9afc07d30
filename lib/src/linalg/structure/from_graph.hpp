#pragma once

#include "structure/graph.hpp"

namespace tricycle::detail {

/// The cheapest of a few stagings, each with the rows above some degree as its border.
Staging stages_from_graph(const Graph& graph);

}  // namespace tricycle::detail
