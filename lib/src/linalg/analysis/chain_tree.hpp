// The assembly tree of one rank's part of a dense chain, which needs no ordering: it is a sweep. A
// front eliminates one stage, or a few small ones, and leaves its Schur complement on the next.
//
// The first stage is kept if it touches another rank, and so is the stage after the last. The rank
// at the far end of the chain sweeps backward, so that only those in the middle have fill.
//
// For threads, a chain that one rank holds whole is swept from both ends to a stage in the middle,
// which takes the same flops.
#pragma once

#include <span>

#include "analysis/analysis.hpp"

namespace tricycle::detail {

struct ChainInput {
  bool symmetric;
  std::span<const int> sizes;
  bool keeps_first;
  /// The order of the stage after the last, or 0.
  int next_size;
  bool has_threads = false;
};

/// Stage k has the panels from k on if the chain is symmetric, and otherwise from 2 k on.
Analysis analyse_chain(const ChainInput& input);

}  // namespace tricycle::detail
