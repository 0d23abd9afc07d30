// Whether W + D is positive semidefinite on the null space of J. It is if the KKT matrix has as
// many positive eigenvalues as there are variables, which one factorization tells.
//
// If it is not, W is shifted until that holds. A solve with the right-hand side (b, 0) then lies in
// the null space, and repeating it is inverse iteration towards the lowest eigenvector there.
#pragma once

#include "step/kkt_step.hpp"

namespace tricycle::detail {

struct Curvature {
  /// Nothing if the inertia is not exact, or no direction bears it out.
  std::optional<bool> is_upward;
  /// If it is not upward: d with J d = 0, and d^T (W + D) d, which is negative.
  Vector direction{};
  double value = 0;
};

/// Collective. The system's omitted rows are no part of J. Curvature that is tiny beside the
/// entries of W counts as none. The matrix loses the factors that it had.
Curvature find_curvature(const Nlp::Shape& shape, const KktStep::System& system,
                         std::span<const int> fixed, KktMatrix& kkt, Context& context);

}  // namespace tricycle::detail
