// Files written by rank 0 from the parts of all ranks, one part at a time. All are collective.
#pragma once

#include <span>
#include <string>

#include "core/communicator.hpp"
#include "io/system_files.hpp"

namespace tricycle::detail {

/// A Matrix Market array, with the digits that give back the same bits.
void write_vectors(const Communicator& comm, const std::string& path, const Vectors& vectors);

/// One label a line.
void write_stages(const Communicator& comm, const std::string& path, std::span<const int> stages);

}  // namespace tricycle::detail
