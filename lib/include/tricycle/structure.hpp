#pragma once

#include <petscmat.h>

#include <span>
#include <string>
#include <vector>

#include "tricycle/stages.hpp"
#include "tricycle/triplets.hpp"

namespace tricycle {

/// Collective. Finds stages with small cuts, and a border for rows that touch many of them. The
/// pattern, but not the values, is gathered on rank 0, unless many unnamed rows come roughly in
/// stage order. The time is about linear in its size. The stages may depend on the number of ranks.
///
/// `names` is empty or has one name for each of this rank's rows, such as "s_z[3,1]" (the finite
/// element first) or "x[a,0.25]" (Pyomo.DAE, the time anywhere).
Structure find_structure(MPI_Comm comm, const Triplets& triplets,
                         std::span<const std::string> names = {});
Structure find_structure(Mat matrix, std::span<const std::string> names = {});

}  // namespace tricycle
