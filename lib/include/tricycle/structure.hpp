#pragma once

#include <petscmat.h>

#include <span>
#include <string>
#include <vector>

#include "tricycle/triplets.hpp"

namespace tricycle {

/// Stages found for a matrix that came without labels.
struct Structure {
  enum class Source {
    none,   ///< There is no useful chain: every row is in stage 0.
    names,  ///< The indices in the names of the rows, checked against the graph.
    graph   ///< The sparsity graph alone.
  };

  Source source = Source::none;
  /// How the stages were found, or why there are none.
  std::string reason;
  /// For each of this rank's rows, its stage from 0 up, or kBorder.
  std::vector<int> stages;
  /// Empty, or for each row a place within its stage. In that order the stages repeat, where in the
  /// caller's they do not.
  std::vector<int> places;
};

/// Collective. Finds stages with small cuts, and a border for rows that touch many of them. The
/// pattern, but not the values, is gathered on rank 0. The time is about linear in its size.
///
/// `names` is empty or has one name for each of this rank's rows, such as "s_z[3,1]" (the finite
/// element first) or "x[a,0.25]" (Pyomo.DAE, the time anywhere).
Structure find_structure(MPI_Comm comm, const Triplets& triplets,
                         std::span<const std::string> names = {});
Structure find_structure(Mat matrix, std::span<const std::string> names = {});

}  // namespace tricycle
