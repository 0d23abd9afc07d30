// The second-order test of a last point. Newton's method stays on a saddle, or even a maximum, if
// it starts there or a symmetry of the model leads it there. The test is on the Hessian of the
// Lagrangian, in the directions that keep the active constraints. A bound is active by the
// stiffness z / slack that the barrier gives it, so no threshold has to tell the active ones from
// the rest.
#pragma once

#include "ipm/newton.hpp"

namespace tricycle::detail {

struct SecondOrder {
  /// Whether no direction curves down; nothing if that is not known.
  std::optional<bool> holds;
  /// A point along such a direction, where the Lagrangian is lower by `gain` for each bound.
  std::optional<Vector> way_out{};
  double gain = 0;
};

/// Collective. For a solution, with the barrier's derivatives there. A way out must gain more than
/// `least_gain`. Afterwards `newton` has no factors of a step.
SecondOrder test_solution(const Iterate& iterate, double least_gain, Barrier& barrier,
                          Newton& newton, Context& context);

/// Collective. The same for a stationary point of the violation, with restoration's multipliers.
SecondOrder test_violation(const Iterate& iterate, Barrier& barrier, Newton& newton,
                           Context& context);

}  // namespace tricycle::detail
