#pragma once

#include "mpcc/candidate.hpp"

namespace tricycle::detail {

/// Collective. Solves penalty problems with a growing rho until the pairs are complementary: thesis
/// 6.3.1 and 6.3.2. Each continues from the last, unless that was unbounded.
///
/// Where the products have a local minimum, the worst pair is decided: first one side is held at
/// its bound, then the other. The status is infeasible only if the rows are so without the pairs,
/// or under every one of these decisions.
///
/// If it is `hasty`, the method fails once its penalty problems have taken long.
Candidate solve_by_penalty(const Mpcc& mpcc, const Point& start, bool hasty);

}  // namespace tricycle::detail
