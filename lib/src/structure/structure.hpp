#pragma once

#include <span>
#include <string>

#include "core/communicator.hpp"
#include "tricycle/stages.hpp"
#include "tricycle/triplets.hpp"

namespace tricycle::detail {

/// Collective. What stands behind find_structure.
Structure detect_structure(const Communicator& comm, const Triplets& triplets,
                           std::span<const std::string> names = {});

}  // namespace tricycle::detail
