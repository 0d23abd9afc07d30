#pragma once

#include "structure/graph.hpp"

namespace tricycle::detail {

/// Cuts the stages that keep `ranks` ranks from getting about equally many rows.
///
/// A rank takes whole stages, and the search for stages seeks narrow cuts, not even ones. Where a
/// rank's share would end deep inside a stage, that stage is divided by a small cut near the
/// place, unless the cut would cost more than the balance gains.
Staging balanced(const Graph& graph, Staging staging, int ranks);

}  // namespace tricycle::detail
