// A solve whose status has been checked. The method's claim goes before ipm/judge.hpp. If the judge
// does not confirm it, or if the method failed, the likely cause is the model's units: tolerances
// then stop the method too early or never. So the model is solved again in the units that the judge
// found, and that result is judged in turn, against the model as it was given.
#pragma once

#include "ipm/judge.hpp"

namespace tricycle::detail {

struct CheckedResult {
  Ending ending;
  Point point;
  Verdict verdict;
  std::vector<DependentConstraint> dependent_constraints;
  std::optional<ComplementarityResult> complementarity;
};

/// Collective.
CheckedResult solve_checked(Nlp& model, const Complements& complements, Context& context,
                            const Point& start);

}  // namespace tricycle::detail
