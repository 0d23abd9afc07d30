#pragma once

#include <optional>
#include <string>
#include <vector>

#include "tricycle/options.hpp"
#include "tricycle/triplets.hpp"

namespace tricycle {

/// The numbers of positive, negative and zero eigenvalues.
struct Inertia {
  Index positive = 0;
  Index negative = 0;
  Index zero = 0;
  /// False if they are those of a shifted matrix, or if rounding may have changed a sign.
  bool exact = false;
};

/// The determinant is sign * exp(log_abs). With null pivots, they are 0 and minus infinity.
struct Determinant {
  int sign = 0;
  double log_abs = 0;
};

/// Estimates of |A| |A^-1| in the infinity norm. They are lower bounds, and seldom below a third of
/// the truth. With null pivots both are infinite.
struct Condition {
  double as_given = 0;
  /// Of the equilibrated matrix, to which SolveResult::backward_error refers. Twice the product of
  /// the two bounds the relative error of the equilibrated solution, to first order.
  double equilibrated = 0;
};

/// The work of one factorization, summed over the ranks. With Method::mumps only the flops, the
/// entries and the delayed pivots are counted.
struct Work {
  /// The stages are counted toward the two kernels by the share of the rows that each eliminated.
  Index lane_stages = 0;
  Index pivoting_stages = 0;
  Index mumps_stages = 0;
  Index new_plans = 0;       ///< Orders of elimination chosen since the last factorization.
  Index delayed_pivots = 0;  ///< Counted each time a row is passed on to a later front.
  Index block_factorizations = 0;
  Index levels = 0;    ///< Rounds of cyclic reduction; a sweep is not one.
  Index messages = 0;  ///< Point-to-point messages of the reduction.
  Index bytes = 0;
  double flops = 0;
  double busiest_rank_flops = 0;
  double idlest_rank_flops = 0;
  Index factor_entries = 0;  ///< Of L and D, and of U in the general form.
};

/// The state of the factors. The same on all ranks.
struct Report {
  Method method = Method::automatic;  ///< The method that ran.
  std::string reason;                 ///< Why that method and kernel.
  /// Empty, or what went wrong with the first choice and what was done instead.
  std::string fallback;
  /// Absent in the general form.
  std::optional<Inertia> inertia;
  /// The rows that depend on the others, ascending. Their unknowns are set to zero.
  std::vector<Index> null_pivots;
  /// The stages that slack regularization shifted, ascending and numbered from 0.
  std::vector<int> shifted_blocks;
  Work work;
};

enum class SolveStatus {
  /// The backward error is within the tolerance, and |b - Ax| is at most |b| / 100 on the
  /// equilibrated system. Condition tells how many digits of x that makes correct.
  solved,
  /// The matrix is singular and the right-hand side is not in its range. The solution satisfies
  /// every row but the null pivots.
  inconsistent,
  /// The backward error is above the tolerance, or the residual is too large for the right-hand
  /// side.
  inaccurate
};

/// The outcome of a solve; of the worst right-hand side if there are several.
struct SolveResult {
  SolveStatus status = SolveStatus::solved;
  /// |b - Ax| / (|A| |x| + |b|) in infinity norms, on the equilibrated system.
  double backward_error = 0;
  int refinement_steps = 0;
  /// Empty if solved, otherwise the cause and what to try.
  std::string message;

  [[nodiscard]] bool solved() const { return status == SolveStatus::solved; }
};

}  // namespace tricycle
