// What a measurement ran on.
#pragma once

#include <string>

#include "common/program.hpp"

namespace tricycle::app {

struct Machine {
  std::string processor, simd, mpi, petsc, compiler;
  int nodes = 1;
  int ranks = 1;
  int hardware_threads = 0;  ///< Of rank 0's node.
  /// Whether some node has more ranks than hardware threads, which makes times meaningless.
  bool oversubscribed = false;

  /// Collective.
  explicit Machine(const Communicator& comm);
};

/// The bytes that this process has allocated and not freed, or 0 if the C library does not tell.
Index heap_bytes();

}  // namespace tricycle::app
