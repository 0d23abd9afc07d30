#include "petsc/tiny_pivots.hpp"

#include <algorithm>
#include <cmath>

#include "mpi/petsc.hpp"
#include "mpi/petsc_matrix.hpp"

namespace tricycle::detail {
namespace {

SolverOptions keeping_tiny_pivots() {
  SolverOptions options;
  options.method = Method::mumps;
  options.mumps.threshold = 0.01;
  options.null_tolerance = 0;
  options.verify = false;
  options.refine = false;
  return options;
}

}  // namespace

TinyPivotFactors::TinyPivotFactors(const BlockTridiagonalMatrix& matrix)
    : solver_(std::in_place, matrix, keeping_tiny_pivots()) {
  solver_->factor();
}

TinyPivotFactors::TinyPivotFactors(Mat matrix, Symmetry symmetry, double shift) : shift_(shift) {
  PetscInt first = 0;
  PetscInt last = 0;
  check(MatGetOwnershipRange(matrix, &first, &last));
  Triplets triplets = triplets_of(matrix, symmetry);
  for (PetscInt row = first; row < last; ++row) triplets.add(row, row, shift_);
  BlockTridiagonalMatrix shifted(comm_of(matrix), triplets, std::vector<int>(last - first, 0));
  solver_.emplace(shifted, keeping_tiny_pivots());
  solver_->factor();

  // A shift that is small beside the entries is lost when it is added to them.
  constexpr double kRaise = 16;
  while (singular() && std::isfinite(kRaise * shift_)) {
    shift_ *= kRaise;
    std::fill(triplets.values.end() - (last - first), triplets.values.end(), shift_);
    shifted.set_values(triplets.values);
    solver_->factor();
  }
}

}  // namespace tricycle::detail
