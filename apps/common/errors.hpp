// How the executables turn exceptions into a message and an exit code.
#pragma once

#include <csignal>
#include <iostream>

#include "common/program.hpp"
#include "tricycle/error.hpp"

namespace tricycle::app {

/// Runs `body`, which returns the exit code. An Error, which must reach all ranks, is printed once.
/// Any other exception is known to one rank alone, which then calls `end_all_ranks`.
inline int run_reporting_errors(const char* name, const Communicator& comm,
                                const std::function<int(const Communicator&)>& body,
                                void (*end_all_ranks)() = nullptr) {
  // A file that grows past a limit should give an error from the write, not end the process.
  (void)std::signal(SIGXFSZ, SIG_IGN);
  try {
    return body(comm);
  } catch (const Error& error) {
    if (comm.rank() == 0) std::cerr << name << ": " << error.what() << std::endl;
    return dynamic_cast<const InputError*>(&error) != nullptr ? kBadInput : kNotSolved;
  } catch (const std::exception& error) {
    // Only this rank knows, and the others may be waiting for it.
    const bool memory = dynamic_cast<const std::bad_alloc*>(&error) != nullptr;
    std::cerr << name << ": " << (memory ? "out of memory" : error.what()) << std::endl;
    if (comm.size() > 1 && end_all_ranks != nullptr) end_all_ranks();
    return kNotSolved;
  }
}

}  // namespace tricycle::app
