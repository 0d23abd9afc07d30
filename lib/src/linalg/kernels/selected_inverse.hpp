// Entries of the inverse from multifrontal factors (Takahashi, Fagan and Chen, 1973).
//
// Let Z be the inverse on the rows that a front leaves to its parent. A solve enters the front by a
// forward substitution F and leaves it by a backward one B, and all that happens in between is that
// the tail is multiplied by Z. So the inverse on all the rows of the front is
//
//     B | I   | F
//       |   Z |
//
// Going from the roots down, each child finds its own Z within its parent's result. A front of
// order n costs about 2 n^3 flops.
#pragma once

#include <functional>
#include <span>

#include "kernels/multifrontal.hpp"

namespace tricycle::detail {

/// Every front must have gone to the pivoting kernel. `on_kept(row, column)` gives the inverse on
/// the rows that the roots left. For each entry of the tree, the entry of the inverse in the
/// transposed position goes to inverse[source].
void invert_tree(const Multifrontal& factors, int rows,
                 const std::function<double(int, int)>& on_kept, std::span<double> inverse);

}  // namespace tricycle::detail
