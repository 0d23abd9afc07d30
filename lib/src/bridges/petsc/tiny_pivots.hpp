// Factors that keep the pivots which the solver would call null.
//
// Inverse iteration factors A - sigma I with sigma an eigenvalue to the last digit, and wants the
// huge solution, which points along the eigenvector. PETSc's shifts likewise leave a matrix that is
// singular but for its last digits. Such a matrix is factored by MUMPS, with only a pivot of
// exactly zero taken as null, so it behaves as with PETSc's solver type "mumps". Refinement cannot
// converge on it, and is left out.
#pragma once

#include <optional>

#include "tricycle/tricycle.hpp"

namespace tricycle::detail {

class TinyPivotFactors {
 public:
  /// The backward error that counts as solved without refinement, unless the caller has set one.
  static constexpr double kTolerance = 1e-10;

  /// Collective. Factors the matrix's present values.
  explicit TinyPivotFactors(const BlockTridiagonalMatrix& matrix);
  /// Collective. Factors the matrix plus `shift` times the identity, and raises the shift for as
  /// long as a pivot is zero, as PETSc's own factorizations do.
  TinyPivotFactors(Mat matrix, Symmetry symmetry, double shift);

  [[nodiscard]] bool singular() const { return !solver_->report().null_pivots.empty(); }
  [[nodiscard]] double shift() const { return shift_; }
  [[nodiscard]] Solver& solver() { return *solver_; }

 private:
  std::optional<Solver> solver_;
  double shift_ = 0;
};

}  // namespace tricycle::detail
