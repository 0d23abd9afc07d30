// Whether a point that meets the tolerances may still be far from a solution. Tolerances are
// absolute, so they say little about a small objective, a flat minimum, or a row in tiny units.
//
// One Newton step with mu = 0 predicts how much the objective can still change, whatever the units.
// The multipliers give a second prediction from the violations, and the larger of the two counts.
// Added to that are what the objective owes to relaxed bounds, and the largest change, to first
// order, if one variable moved by its own value. The sum is held against the objective itself.
// The rows are looked at by check/rows.hpp.
//
// A doubt overrules nothing. It only makes the iterations go on, until it is gone or its steps are.
#pragma once

#include "ipm/newton.hpp"
#include "ipm/standard_form.hpp"

namespace tricycle::detail {

/// The figures are in the units of the model's objective, and the same on all ranks.
struct Doubt {
  double change = 0;  ///< How far the objective may be from that of the solution.
  double owed = 0;    ///< The part of that which is due to relaxed bounds.
  double rise = 0;    ///< How far up, for the bounds and rows that the point violates.
  double limit = 0;   ///< The change that would not matter.
  std::string rows;   ///< Those that are violated for their size; empty if none is.
  /// Whether the objective cannot be told from zero.
  bool vanishes = false;

  [[nodiscard]] bool exists() const { return change > limit || !rows.empty(); }
  [[nodiscard]] std::string reason() const;
};

/// Collective. Needs the barrier's errors at the iterate. `fall` is how much the scaled objective
/// has been seen to change.
Doubt doubt_about(const Iterate& iterate, double mu, double tol, double fall,
                  const StandardForm& form, const Barrier& barrier, Newton& newton,
                  const Context& context);

}  // namespace tricycle::detail
