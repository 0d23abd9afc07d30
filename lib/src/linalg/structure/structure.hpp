#pragma once

#include <span>
#include <string>

#include "core/communicator.hpp"
#include "core/stage_pattern.hpp"
#include "tricycle/stages.hpp"
#include "tricycle/triplets.hpp"

namespace tricycle::detail {

/// Collective. What stands behind find_structure.
Structure detect_structure(const Communicator& comm, const Triplets& triplets,
                           std::span<const std::string> names = {});

/// Collective. Gathers the ranks' entries on rank 0, which alone gives names and gets the stages
/// and places, for the whole matrix. All ranks get the source and the reason.
Structure detect_on_first_rank(const Communicator& comm, Index order, std::vector<Position> entries,
                               std::span<const std::string_view> names);

}  // namespace tricycle::detail
