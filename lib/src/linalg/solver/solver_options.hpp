#pragma once

#include "core/communicator.hpp"
#include "tricycle/options.hpp"

namespace tricycle::detail {

/// Collective. Replaces the automatic values that need no cost estimate. Throws InputError for a
/// bad value, or a combination that cannot be met.
SolverOptions resolve(const Communicator& comm, SolverOptions options, bool symmetric);

/// Collective. The fewest cores that a rank may use, counted only up to `threads`.
int fewest_cores(const Communicator& comm, int threads);
/// Tells the user that there are fewer cores than threads, and what to do about it.
std::string shortage_of_cores(int cores, int threads);

}  // namespace tricycle::detail
