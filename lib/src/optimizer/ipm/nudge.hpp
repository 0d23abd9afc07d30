#pragma once

#include "ipm/barrier.hpp"

namespace tricycle::detail {

/// Collective. Some starting points have values but no derivatives, as a norm has at zero, and a
/// start just beyond a relaxed bound may have neither. This moves the variables concerned a little,
/// within the bounds that the model gave, and says so in the log. Returns whether the iterate then
/// has values and both derivatives; if not, it is left as it was.
bool nudge_start(Barrier& barrier, Context& context, Iterate& iterate);

}  // namespace tricycle::detail
