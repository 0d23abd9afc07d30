// Finding out whether a matrix that was saved with both triangles is symmetric.
//
// A product such as J' D J is symmetric on paper, but its two triangles are rounded differently. An
// entry and its mirror image count as equal to rounding if
//
//     |a_ij - a_ji| <= 1e-14 max(|a_ij|, |a_ji|, sqrt(|a_ii a_jj|)).
//
// The last term allows for an entry in which terms have cancelled. The test does not depend on the
// units of the unknowns, and taking the mean changes the equilibrated matrix by less than the
// solver's tolerance.
#pragma once

#include "core/communicator.hpp"
#include "tricycle/triplets.hpp"

namespace tricycle::detail {

enum class Likeness { exact, to_rounding, none };

/// Collective. Compares general triplets with their transpose. An entry must lie on the rank that
/// holds the larger of its row and column, as read_matrix leaves it.
Likeness likeness_to_transpose(const Communicator& comm, const Triplets& triplets);

/// Turns such triplets into symmetric ones, each the mean of an entry and its mirror image.
void symmetrize(Triplets& triplets);

}  // namespace tricycle::detail
