#pragma once

#include <string>
#include <vector>

#include "core/communicator.hpp"

namespace tricycle::app {

/// Collective. Reads the model that the words name, solves it, writes what they ask for, and
/// returns the exit code. `program` is the path by which the process was started.
int run_model(const detail::Communicator& comm, const std::string& program,
              const std::vector<std::string>& words);

}  // namespace tricycle::app
