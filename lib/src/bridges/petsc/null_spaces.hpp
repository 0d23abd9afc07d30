#pragma once

#include <petscmat.h>

#include <span>

#include "mpi/petsc.hpp"

namespace tricycle::detail {

/// The null spaces that the caller has attached to a Mat. Projecting them out of the right-hand
/// side and of the solution turns a solve with singular factors into the pseudo-inverse.
class NullSpaces {
 public:
  /// Keeps the matrix alive. For a symmetric matrix, either null space stands for both.
  NullSpaces(Mat matrix, bool symmetric);

  /// Collective. Looks at what is attached now; SLEPc attaches one only after the factorization.
  void update();
  /// Whether a null space is attached that is large enough to account for this many null pivots.
  /// Rounding can hide them all, so with none it is enough that the matrix annihilates the space.
  [[nodiscard]] bool explain(std::size_t null_pivots) const;
  /// Collective. Removes from this rank's rows of some vectors their part in the null space of the
  /// matrix, or of its transpose. Does nothing if that null space is not attached.
  void remove(bool of_transpose, std::span<double> vectors, int columns) const;

 private:
  using OwnedSpace = Owned<MatNullSpace, MatNullSpaceDestroy>;

  [[nodiscard]] bool annihilates(MatNullSpace space, bool transposed) const;

  Owned<Mat, MatDestroy> matrix_;
  bool symmetric_;
  OwnedSpace right_, left_;
  OwnedVec work_;
  std::size_t dimension_ = 0;
  bool annihilated_ = false;
};

}  // namespace tricycle::detail
