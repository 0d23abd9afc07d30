#pragma once

#include "mpcc/pairs.hpp"

namespace tricycle::detail {

/// Collective. As solve_nlp, for a model with complementarity. The method, the worst pair and
/// what was proven of B-stationarity go into the context's result. With `may_rescale`, the caller
/// will judge the point and try better units, so a method that the units have misled is the last.
Ending solve_mpcc(Nlp& model, const Complements& complements, Context& context, bool may_rescale,
                  Point& point);

}  // namespace tricycle::detail
