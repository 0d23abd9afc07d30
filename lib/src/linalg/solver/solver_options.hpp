#pragma once

#include "core/communicator.hpp"
#include "tricycle/options.hpp"

namespace tricycle::detail {

/// Collective. Replaces the automatic values that need no cost estimate. Throws InputError for a
/// bad value, or a combination that cannot be met.
SolverOptions resolve(const Communicator& comm, SolverOptions options, bool symmetric);

}  // namespace tricycle::detail
