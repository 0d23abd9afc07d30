// The state of a factored Mat of type "tricycle", and what it does about a singular matrix.
//
// If the solver finds null pivots, the first of these rules that applies decides:
//  1. The caller expects them: a null space is attached, the shift type is "inblocks" (multigrid's
//     default on the coarse level), or allow_singular is set. Their rows are dropped.
//  2. Another shift type is set. The shifted matrix is factored.
//  3. None of them is in a row with a zero diagonal, as a dependent constraint would be. The matrix
//     may then have been shifted to an eigenvalue on purpose, and is factored with its tiny pivots.
//  4. Otherwise, or if a pivot is exactly zero even then, the factorization fails.
#pragma once

#include <petscmat.h>

#include <optional>
#include <string>

#include "petsc/null_spaces.hpp"
#include "petsc/tiny_pivots.hpp"
#include "tricycle/tricycle.hpp"

namespace tricycle::detail {

/// Functions throw on misuse; plugin.cpp turns that into PETSc's errors.
class FactorMat {
 public:
  SolverOptions options;
  /// If positive, every stage is this many consecutive rows.
  PetscInt stage_size = 0;
  /// Whether null pivots are dropped even if nothing else says that they are expected.
  bool allow_singular = false;

  /// The symbolic phase. The analysis itself waits for the values, which guide it.
  void forget_pattern();
  /// Collective. With `cholesky` only the upper triangle is read. Otherwise the matrix is treated
  /// as symmetric for as long as it is so exactly.
  MatFactorError factor(Mat matrix, bool cholesky, const MatFactorInfo* info);
  /// Collective. Solves for this rank's rows of some right-hand sides; b and x must not overlap.
  /// As in PETSc's own solves, a column that is not finite gives a solution of infinities. So does
  /// one that cannot be solved, and then the result is false. The factors stay usable.
  bool solve(std::span<const double> b, std::span<double> x, int columns, bool transposed);

  /// These throw InputError unless there is one.
  [[nodiscard]] Inertia inertia() const;
  [[nodiscard]] Determinant determinant() const;  ///< Collective.
  [[nodiscard]] Condition condition() const;      ///< Collective.
  [[nodiscard]] Index first_null_pivot() const { return factors().report().null_pivots.at(0); }
  /// Over all ranks; 0 if there are no factors.
  [[nodiscard]] Index factor_entries() const {
    return factored_ ? solver_->report().work.factor_entries : 0;
  }
  /// Why the last factorization or solve failed.
  [[nodiscard]] const std::string& failure() const { return failure_; }
  /// Collective. Lines for MatView.
  [[nodiscard]] std::string describe() const;

 private:
  [[nodiscard]] const Solver& factors() const;
  [[nodiscard]] std::string describe_determinant() const;
  [[nodiscard]] std::string describe_condition() const;
  void analyse(Mat matrix, Mat entries);
  void factor_values(Mat matrix, Mat entries, bool cholesky);
  [[nodiscard]] bool expects_null_pivots() const;
  /// Rules 2 and 3. Returns whether that gave factors; `entries` is read only for a shift.
  bool keep_tiny_pivots(Mat entries, double shift);
  SolveResult solve_by_rule(std::span<const double> b, std::span<double> x, int columns,
                            bool transposed);
  [[nodiscard]] bool is_acceptable(const SolveResult& result) const;

  MPI_Comm comm_ = MPI_COMM_NULL;
  std::optional<BlockTridiagonalMatrix> matrix_;
  std::optional<Solver> solver_;
  std::optional<TinyPivotFactors> tiny_pivots_;
  std::optional<NullSpaces> null_spaces_;
  std::vector<Index> zero_diagonals_;  ///< Those of this rank's rows, ascending.
  Symmetry symmetry_ = Symmetry::symmetric;
  bool empty_ = false;
  bool factored_ = false;
  /// Whether the rules above have been applied to the solver's null pivots.
  bool null_pivots_known_ = false;
  bool shifts_in_blocks_ = false;
  std::string origin_;
  std::string failure_;
  int analyses_ = 0;
  int factorizations_ = 0;
};

}  // namespace tricycle::detail
