#pragma once

#include <span>
#include <vector>

#include "solver/factorization.hpp"
#include "solver/scaled_system.hpp"

namespace tricycle::detail {

/// Solves with a factorization, and judges the result against the scaled matrix itself.
/// Everything but the constructor and the accessors is collective.
class Refinement {
 public:
  struct Accuracy {
    double error = 0;              ///< The backward error.
    double error_but_nulls = 0;    ///< The same without the rows of the null pivots.
    double relative_residual = 0;  ///< |r| / |b| without those rows.
    int steps = 0;
  };

  Refinement(ScaledSystem& system, bool symmetric_form);

  /// Call after each factorization.
  void set_factors(Factorization& factors, std::span<const Index> null_pivots);

  [[nodiscard]] WorkVector& rhs() { return b_; }
  [[nodiscard]] WorkVector& solution() { return x_; }

  Accuracy solve();
  /// Iterative refinement, until the backward error reaches `target` or stops falling.
  Accuracy refine(Accuracy accuracy, double target);
  /// Restarted FGMRES with the factors as preconditioner, for when plain refinement stalls.
  Accuracy refine_by_krylov(Accuracy accuracy, double target);

  /// Whether the factors M are close enough to A to have its inertia. They are if I - M^-1 A
  /// shrinks every vector, for then no matrix between M and A is singular. This tries a random one.
  /// Null pivots, if there are any, must also leave the range of A whole.
  bool factors_are_faithful();

 private:
  void fill_with_noise(WorkVector& vector) const;
  bool errors_shrink();
  bool range_is_whole();
  Accuracy measure(int steps);
  /// Adds `correction` to the solution if that helps. Returns whether the error at least halved.
  bool correct(const WorkVector& correction, int steps, Accuracy& accuracy);

  ScaledSystem& system_;
  bool symmetric_form_;
  bool has_nulls_ = false;
  Factorization* factors_ = nullptr;
  std::vector<int> null_slots_;
  WorkVector b_, x_, r_, other_;
};

}  // namespace tricycle::detail
