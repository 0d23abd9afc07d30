// Chooses how one rank's rows are eliminated.
//
// Minimum degree is always a candidate, so the choice is never costlier than that general ordering.
// Cuts between stages, at several lengths, minimum degree on single rows, and nested dissection are
// tried in turn for as long as what they could save over a solve exceeds what it costs to try them.
// The cheapest by kernels/front_cost.hpp becomes the assembly tree. Stages are thus only a hint.
//
// For several threads the cost is that of the busiest, and an order whose tree divides badly is
// also tried with its root moved to the middle (analysis/central_root.hpp).
#pragma once

#include <functional>
#include <span>
#include <string>

#include "analysis/row_graph.hpp"
#include "kernels/assembly_tree.hpp"

namespace tricycle::detail {

struct AnalysisInput {
  LocalPattern pattern;
  /// The rows that are not to be eliminated.
  std::span<const char> kept;
  std::span<const int> partners;
  /// Empty, or the stage of each row, counted from 0, or kBorder.
  std::span<const int> stages;
  /// The number of lanes, or 0 if none are used.
  int width;
  int threads = 1;
};

struct Analysis {
  AssemblyTree tree;
  /// The candidates, their costs and the choice, in words.
  std::string explanation;
  double flops = 0;
};

/// Throws Interrupted if `stop` says so.
Analysis analyse(const AnalysisInput& input, const std::function<bool()>& stop);

}  // namespace tricycle::detail
