#pragma once

#include "mpcc/pairs.hpp"

namespace tricycle::detail {

/// Collective. As solve_nlp, for a model with complementarity. The state of the pairs goes into the
/// context's result.
Ending solve_mpcc(Nlp& model, const Complements& complements, Context& context, Point& point);

}  // namespace tricycle::detail
