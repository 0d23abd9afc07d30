#pragma once

#include "mpcc/pairs.hpp"

namespace tricycle::detail {

/// Collective. Solves penalty problems with a growing rho until the pairs are complementary: thesis
/// 6.3.1, and with `early` 6.3.2. Each continues from the last, unless that was unbounded.
Ending solve_by_penalty(PairedNlp& nlp, Context& context, bool early, Point& point);

}  // namespace tricycle::detail
