#pragma once

#include <petscmat.h>

#include "mpi/petsc.hpp"
#include "support/chain.hpp"

namespace tricycle::test {

using OwnedMat = detail::Owned<Mat, MatDestroy>;

/// Collective. The nonzeros of a matrix, with the rows shared as by share_of, in whole blocks.
inline Mat to_petsc(const Dense& dense, MatType type, int block = 1,
                    MPI_Comm comm = MPI_COMM_WORLD) {
  using detail::check;
  const auto rows =
      static_cast<PetscInt>(block * share_of(std::vector<int>(dense.order / block), comm).size());
  Mat mat = nullptr;
  check(MatCreate(comm, &mat));
  check(MatSetSizes(mat, rows, rows, dense.order, dense.order));
  check(MatSetBlockSize(mat, block));
  check(MatSetType(mat, type));
  check(MatSetUp(mat));
  PetscInt first = 0;
  check(MatGetOwnershipRange(mat, &first, nullptr));
  const bool upper = std::string(type) == MATSBAIJ;
  for (int i = static_cast<int>(first); i < first + rows; ++i) {
    for (int j = upper ? i : 0; j < dense.order; ++j) {
      if (dense(i, j) != 0) check(MatSetValue(mat, i, j, dense(i, j), INSERT_VALUES));
    }
  }
  check(MatAssemblyBegin(mat, MAT_FINAL_ASSEMBLY));
  check(MatAssemblyEnd(mat, MAT_FINAL_ASSEMBLY));
  return mat;
}

}  // namespace tricycle::test
