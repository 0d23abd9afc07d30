#pragma once

#include <petscmat.h>

#include <span>

#include "core/petsc.hpp"

namespace tricycle::detail {

/// The null spaces that the caller has attached to a Mat. Projecting them out of the right-hand
/// side and of the solution turns a solve that drops dependent rows into the pseudo-inverse.
class NullSpaces {
 public:
  /// Collective. For a symmetric matrix, either null space stands for both.
  NullSpaces(Mat matrix, bool symmetric);

  /// Whether a null space is attached that is large enough to account for this many null pivots.
  [[nodiscard]] bool explain(std::size_t null_pivots) const;
  /// Collective. Removes from this rank's rows of some vectors their part in the null space of the
  /// matrix, or of its transpose. Does nothing if that null space is not attached.
  void remove(bool of_transpose, std::span<double> vectors, int columns) const;

 private:
  Owned<MatNullSpace, MatNullSpaceDestroy> right_, left_;
  OwnedVec work_;
  std::size_t dimension_ = 0;
};

}  // namespace tricycle::detail
