#pragma once

#include <span>
#include <vector>

#include "core/communicator.hpp"
#include "tricycle/triplets.hpp"

namespace tricycle::detail {

/// Collective. Throws InputError unless the triplets are well formed. Returns the first row of each
/// rank, then the order of the matrix.
std::vector<Index> validate(const Communicator& comm, const Triplets& triplets);

/// Throws InputError unless a caller's array, called `what`, has the expected length.
void require_length(const char* what, std::size_t length, Index expected);

}  // namespace tricycle::detail
