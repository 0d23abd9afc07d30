// Reading a PETSc Mat.
#pragma once

#include <petscmat.h>

#include <cstdint>
#include <vector>

#include "tricycle/triplets.hpp"

namespace tricycle::detail {

MPI_Comm comm_of(Mat matrix);

/// Collective. This rank's rows; of a symmetric matrix, their part in the upper triangle.
Triplets triplets_of(Mat matrix, Symmetry symmetry);

/// Not collective. The values of triplets_of, and a fingerprint of their positions.
std::uint64_t values_of(Mat matrix, Symmetry symmetry, std::vector<double>& values);

/// Collective. Whether the matrix equals its transpose, by comparing 64-bit hashes of the two.
bool is_exactly_symmetric(Mat matrix);

}  // namespace tricycle::detail
