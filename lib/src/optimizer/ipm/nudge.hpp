#pragma once

#include "ipm/barrier.hpp"

namespace tricycle::detail {

/// Collective. Some starting points have no derivatives, as a norm has at zero, or no values, as a
/// logarithm has at zero or just beyond a relaxed bound. This moves the variables concerned a
/// little, within the bounds that the model gave, and says so in the log. Returns whether the
/// iterate then has values and both derivatives; if not, it is left as it was.
bool nudge_start(Barrier& barrier, Context& context, Iterate& iterate);

/// Collective. At the default start of zero, x^3 or signpow(x, 1.5) has neither slope nor
/// curvature. Newton's method sees no way to move x, and could take the start for an optimum or the
/// model for infeasible. This moves such variables a little, if that gives them a slope, and says
/// so in the log. The iterate has its values and first derivatives, before and after.
void leave_flat_start(Barrier& barrier, Context& context, Iterate& iterate);

}  // namespace tricycle::detail
