#pragma once

#include <cmath>

#include "ipm/context.hpp"
#include "ipm/nlp.hpp"

namespace tricycle::detail {

/// Collective. Solves the problem from `point`, which becomes the last iterate whatever the
/// outcome. The dependent constraints there go into the context's result.
Ending solve_nlp(Nlp& nlp, Context& context, Point& point);

/// How a point stands with a problem.
struct Assessment {
  double objective = 0;
  double violation = 0;
  /// The most violated constraints, in words; empty if none is violated by more than `noticeable`.
  std::string violated;
};

/// Collective.
Assessment assess(Nlp& nlp, Context& context, const Vector& x, double noticeable = HUGE_VAL);

}  // namespace tricycle::detail
