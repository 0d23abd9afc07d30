#pragma once

#include <memory>
#include <string>

#include "solver/factorization.hpp"

namespace tricycle::detail {

struct MethodChoice {
  Method method = Method::automatic;
  std::string reason;
  std::unique_ptr<Factorization> factorization;
};

/// Collective. Analyses the system for the method and kernel that the resolved options name, or,
/// where they are automatic, for those that a cost estimate favours.
MethodChoice choose_method(ScaledSystem& system, const SolverOptions& options);

/// Collective. What to try when the choice fails: partitioned after MUMPS, otherwise MUMPS.
MethodChoice choose_fallback(ScaledSystem& system, SolverOptions options, Method failed);

}  // namespace tricycle::detail
