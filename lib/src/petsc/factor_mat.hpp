#pragma once

#include <petscmat.h>

#include <optional>
#include <string>

#include "tricycle/tricycle.hpp"

namespace tricycle::detail {

/// What a factored Mat of type "tricycle" holds. Functions throw; plugin.cpp turns that into
/// PETSc's errors.
class FactorMat {
 public:
  SolverOptions options;
  /// If positive, every stage is this many consecutive rows.
  PetscInt stage_size = 0;
  /// Whether null pivots are dropped, or are an error as in PETSc's own factorizations.
  bool allow_singular = false;

  /// The symbolic phase. The analysis itself waits for the values, which guide it.
  void forget_pattern();
  /// Collective. With `cholesky` only the upper triangle is read. Otherwise the matrix is treated
  /// as symmetric for as long as it is so exactly.
  void factor(Mat matrix, bool cholesky);

  [[nodiscard]] bool factored() const { return factored_; }
  [[nodiscard]] bool symmetric() const { return symmetry_ == Symmetry::symmetric; }
  /// Throws InputError unless it is factored.
  [[nodiscard]] Solver& solver();
  /// Lines for MatView.
  [[nodiscard]] std::string describe() const;

  /// Why the last factorization or solve failed.
  std::string failure;

 private:
  void analyse(Mat matrix);

  std::optional<BlockTridiagonalMatrix> matrix_;
  std::optional<Solver> solver_;
  Symmetry symmetry_ = Symmetry::symmetric;
  bool factored_ = false;
  std::string origin_;
  int analyses_ = 0;
  int factorizations_ = 0;
};

}  // namespace tricycle::detail
