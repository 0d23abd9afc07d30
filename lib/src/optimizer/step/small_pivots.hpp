// The rule for small pivots, which the optimizer, the IPOPT library and the PETSc plug-in share.
//
// The solver calls a pivot null if it is negligible beside the rest of the matrix. In a row with no
// diagonal term of its own, such as a constraint, that shows dependence. In a row that has one, the
// pivot may be small but sound, like the curvature of a stiff fit. Dropping it, or shifting the
// matrix until it shows, would ruin the solution. So if all the null pivots are of that kind, the
// matrix is factored again and they are kept.
#pragma once

#include <algorithm>
#include <span>

#include "tricycle/triplets.hpp"

namespace tricycle::detail {

/// A null tolerance that keeps a pivot of almost any size.
inline constexpr double kFineNullTolerance = 1e-40;

/// Whether to keep the null pivots, as far as this rank can tell. `lacks_diagonal` is false for the
/// rows of other ranks, and all ranks must agree to keep them.
template <class Predicate>
bool are_only_small(std::span<const Index> null_pivots, Predicate lacks_diagonal) {
  return !null_pivots.empty() && std::ranges::none_of(null_pivots, lacks_diagonal);
}

}  // namespace tricycle::detail
