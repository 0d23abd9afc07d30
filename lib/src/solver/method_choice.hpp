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

}  // namespace tricycle::detail
