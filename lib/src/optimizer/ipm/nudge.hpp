#pragma once

#include "ipm/barrier.hpp"

namespace tricycle::detail {

/// Collective. Some starting points have no derivatives, as a norm has at zero, or no values, as a
/// logarithm has at zero or just beyond a relaxed bound. This moves the variables concerned a
/// little, within the bounds that the model gave, and says so in the log. Returns whether the
/// iterate then has values and both derivatives; if not, it is left as it was.
bool nudge_start(Barrier& barrier, Context& context, Iterate& iterate);

}  // namespace tricycle::detail
