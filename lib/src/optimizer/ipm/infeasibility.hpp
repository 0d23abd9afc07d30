// Saying what makes a model infeasible.
#pragma once

#include <string>

#include "ipm/context.hpp"
#include "ipm/nlp.hpp"

namespace tricycle::detail {

/// Collective. Names a variable or constraint whose lower bound is above its upper bound; empty if
/// there is none.
std::string crossed_bounds(const Nlp& nlp, const Communicator& comm);

/// Collective. The end of a message on infeasibility: the most violated constraints, and one
/// dependent set from the context's result.
std::string violated_rows(Nlp& nlp, Context& context, const Vector& x);

}  // namespace tricycle::detail
