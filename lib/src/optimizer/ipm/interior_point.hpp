#pragma once

#include "ipm/context.hpp"
#include "ipm/nlp.hpp"

namespace tricycle::detail {

/// Collective. Solves the problem from `point`, which becomes the last iterate whatever the
/// outcome. The dependent constraints there go into the context's result.
Ending solve_nlp(Nlp& nlp, Context& context, Point& point);

}  // namespace tricycle::detail
