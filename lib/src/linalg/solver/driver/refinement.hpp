// Iterative refinement, and the checks that rest on it. With M the factored matrix, a step is
//
//     x  <-  x + M^-1 (b - A x),
//
// which multiplies the error by I - M^-1 A. So the same iteration with b = 0 shows whether M is
// close to A: a random vector shrinks to nothing if it is, and to a null vector of A if M missed
// one.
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
    /// |r| / |b| over all rows in the caller's units, if set_watch_units asked for it.
    double unscaled_residual = 0;

    /// From the norms of the residual in the other rows and in the null rows, of A times that of x,
    /// and of b.
    static Accuracy of(double residual, double null_residual, double product, double rhs,
                       int steps);
  };

  /// What a check makes of an eigenvalue that the factors match, but that is no larger than the
  /// rounding errors in the entries of A.
  enum class TinyEigenvalues { keep, count_as_zero };

  Refinement(ScaledSystem& system, bool symmetric_form);

  /// Call after each factorization.
  void set_factors(Factorization& factors, std::span<const Index> null_pivots);

  /// Whether to measure Accuracy::unscaled_residual, which costs a pass over the vectors.
  void set_watch_units(bool watch) { watch_units_ = watch; }

  /// Solves for this rank's rows of the caller's right-hand side.
  Accuracy solve(std::span<const double> callers, bool transposed);
  /// Returns whether the solution is finite in the caller's units.
  bool export_solution(std::span<double> callers);
  /// Iterative refinement, until the backward error reaches `target` or stops falling.
  Accuracy refine(Accuracy accuracy, double target);
  /// Restarted FGMRES with the factors as preconditioner, for when plain refinement stalls.
  Accuracy refine_by_krylov(Accuracy accuracy, double target);

  /// With null pivots, all that is inconsistent in b ends up in their rows, magnified by the size
  /// of the null vectors. This looks for the least-squares solution instead, which spreads it over
  /// all rows, and keeps that if it halves the error and is well within the tolerance.
  Accuracy spread_inconsistency(const Accuracy& accuracy, double tolerance);

  /// The accuracy of the present solution, in the scales that the values of a symmetric matrix
  /// would get if they were the first. It equilibrates a copy of the matrix.
  Accuracy measure_in_fresh_scales(int steps);

  /// The backward error of one solve with no refinement, whose true solution is a random vector. It
  /// estimates |M - A| / |A|.
  double error_of_factors();

  /// A vector that is free between solves.
  [[nodiscard]] WorkVector& scratch() { return r_; }
  /// The sensitivity of the pivots to rounding, by the probe with the given number.
  double probe(int number) { return factors_->probe(r_, number); }
  /// Whether the factors M are close enough to A to have its inertia. They are if I - M^-1 A
  /// shrinks every vector, for then no matrix between M and A is singular. This tries a random one.
  /// Null pivots, if there are any, must also leave the range of A whole.
  bool factors_are_faithful(TinyEigenvalues tiny);
  /// After that check has failed: if the vector that did not shrink is a null vector of A to
  /// rounding error, the caller's number of its largest row. Otherwise -1.
  [[nodiscard]] Index row_of_null_vector() const { return row_of_null_vector_; }

 private:
  /// Extends numbers on the null rows to a null vector of A. Uses r_.
  void extend_to_null_vector(std::span<const double> on_nulls, WorkVector& vector);
  bool errors_shrink(TinyEigenvalues tiny);
  bool is_singular_to_rounding();
  void look_for_null_vector(double size);
  /// Whether x_, of the given norm, is a null vector of A to rounding error. If so, notes its
  /// largest row. Leaves -A x in r_.
  bool accept_null_vector(double size);
  bool range_is_whole();
  Accuracy measure(int steps);
  /// Adds `correction` to the solution if that helps, or leaves an error that is still `good`.
  /// Returns whether the error at least halved.
  bool correct(const WorkVector& correction, int steps, double good, Accuracy& accuracy);

  ScaledSystem& system_;
  bool symmetric_form_;
  bool transposed_ = false;
  bool watch_units_ = false;
  double rhs_norm_ = 0;  ///< Of this rank's rows.
  /// Of the last measurement: the norm of the solution, and about the backward error in the scales
  /// of plain equilibration.
  double solution_norm_ = 0, error_without_skew_ = 0;
  Index row_of_null_vector_ = -1;
  bool has_nulls_ = false;
  Factorization* factors_ = nullptr;
  std::vector<int> null_slots_;
  WorkVector b_, x_, r_, other_, noise_;
  /// The caller's number of each row, in the order in which they arrive, which is ascending.
  std::vector<Index> row_ids_;
};

}  // namespace tricycle::detail
