// Reading a PETSc Mat.
#pragma once

#include <petscmat.h>

#include <cstdint>
#include <functional>
#include <span>
#include <vector>

#include "tricycle/triplets.hpp"

namespace tricycle::detail {

MPI_Comm comm_of(Mat matrix);
/// Throws InputError unless the matrix is square and assembled, and its rows can be read.
void require_usable(Mat matrix);
[[noreturn]] void refuse_changed_pattern();
bool stores_one_triangle(Mat matrix);

/// One row as PETSc stores it.
struct MatRow {
  Index number;
  std::span<const PetscInt> columns;
  std::span<const double> values;
};
/// Not collective. Visits the rows first, first + step, ... before `last`, which this rank must
/// own.
void for_each_row(Mat matrix, Index first, Index last, Index step,
                  const std::function<void(const MatRow&)>& visit);

/// Collective. This rank's rows; of a symmetric matrix, their part in the upper triangle.
Triplets triplets_of(Mat matrix, Symmetry symmetry);

/// Not collective. The values of triplets_of, and a fingerprint of their positions.
std::uint64_t values_of(Mat matrix, Symmetry symmetry, std::vector<double>& values);

/// Collective. Whether the matrix equals its transpose, by comparing 64-bit hashes of the two.
bool is_exactly_symmetric(Mat matrix);

}  // namespace tricycle::detail
