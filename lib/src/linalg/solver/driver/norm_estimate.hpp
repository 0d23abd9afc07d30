// The 1-norm of a matrix B that is known only by its products, after Hager and Higham.
//
// |B x|_1 is convex in x, so on the unit ball it is largest at a unit vector. Its gradient is
// B^T sign(B x), and each step moves to the unit vector at which that is largest.
#pragma once

#include <functional>
#include <span>

#include "core/communicator.hpp"

namespace tricycle::detail {

/// Collective. Replaces this rank's rows of x by those of B x, or of B^T x. Returns false, on all
/// ranks, if the product is not finite.
using InPlaceProduct = std::function<bool(std::span<double> x, bool transposed)>;

/// Collective. A lower bound on |B|_1 from 4 to 10 products, or infinity if one is not finite. This
/// rank holds `rows` consecutive rows of each vector.
double estimate_norm_1(const Communicator& comm, int rows, const InPlaceProduct& multiply);

}  // namespace tricycle::detail
