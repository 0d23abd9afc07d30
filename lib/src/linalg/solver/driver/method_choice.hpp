#pragma once

#include <memory>
#include <string>

#include "solver/factorization.hpp"

namespace tricycle::detail {

/// What a factorization and a solve are estimated to cost, in cycles as kernels/front_cost.hpp
/// counts.
struct Load {
  /// In all, on the busiest rank.
  double busiest = 0;
  /// Of the part that the ranks do together, likewise.
  double most_reduction = 0;
  /// Of each rank's own rows: this rank's, the largest and the mean.
  double condensation = 0, most_condensation = 0, mean_condensation = 0;
  /// What an even chain would have. Its end ranks are left out if they cost less than the others.
  double fair_condensation = 0;
};

struct MethodChoice {
  Method method = Method::automatic;
  std::string reason;
  std::unique_ptr<Factorization> factorization;
  /// Not known for MUMPS.
  Load load{};
};

/// Collective. Analyses the system for the method and kernel that the resolved options name, or,
/// where they are automatic, for those that a cost estimate favours.
MethodChoice choose_method(ScaledSystem& system, const SolverOptions& options);

/// Collective. Analyses a divided system for the tree across the ranks. The factorization is null
/// if the separators alone would cost more than `to_beat`.
MethodChoice choose_tree(ScaledSystem& system, const SolverOptions& options, double to_beat);

/// Collective. What to try when the choice fails: partitioned after MUMPS, otherwise MUMPS.
MethodChoice choose_fallback(ScaledSystem& system, SolverOptions options, Method failed);

}  // namespace tricycle::detail
