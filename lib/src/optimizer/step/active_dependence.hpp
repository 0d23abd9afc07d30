// Which active bounds and inequalities make the constraints dependent at a point (thesis 7.2.1).
// Each active bound becomes a row of its own, and the inactive rows are left out. The null vectors
// of that Jacobian are the dependent sets.
#pragma once

#include "problem/complements.hpp"
#include "problem/context.hpp"
#include "problem/nlp.hpp"

namespace tricycle::detail {

/// Collective. A basis of the dependent sets, less those that have only equalities. It costs one
/// analysis, one factorization, and a solve for each set.
std::vector<DependentActiveSet> dependent_active_sets(Nlp& model, const Complements& complements,
                                                      const Point& point, Context& context);

}  // namespace tricycle::detail
