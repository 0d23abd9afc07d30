// For p > 1, signpow(x, p) has no slope at x = 0, which is where a variable starts by default. The
// optimizer would see no way to move x, and could take that start for an optimum or the model for
// infeasible. So a variable under signpow does not start at zero.
#pragma once

#include <span>
#include <vector>

#include "problem/ghosts.hpp"
#include "terms/graph.hpp"

namespace tricycle::detail {

/// For each variable, 1 if the base of a signpow in these functions depends on it, and else 0.
std::vector<double> variables_under_signpow(const Functions& functions);

/// Collective. Moves each zero of `start` a little if any rank has marked that variable. Both lists
/// are for this rank's variables, whose indices in the file are `ids`. The marks are overwritten.
void move_off_zero(const Ghosts& ghosts, std::span<const int> ids, std::span<double> marks,
                   std::span<double> start);

}  // namespace tricycle::detail
