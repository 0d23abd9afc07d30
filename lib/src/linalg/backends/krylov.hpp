#pragma once

#include "solver/factorization.hpp"

namespace tricycle::detail {

/// Collective. One cycle of PETSc's FGMRES on the system, preconditioned by the factors: replaces a
/// right-hand side by the approximate solution, and returns the number of iterations. It stops
/// early once the residual has fallen by the factor `reduction`.
int fgmres(ScaledSystem& system, Factorization& factors, double reduction, WorkVector& vector);

}  // namespace tricycle::detail
