// The lanes kernel: runs a FrontPlan on a batch of fronts, one to a SIMD lane, with no search and
// no branch on the data. Each lane keeps bounds on its multipliers, its growth and its pivots as it
// goes. A lane that breaks the pivot rule is left to the pivoting kernel, and the substitutions
// skip it.
#pragma once

#include <cstdint>

#include "kernels/lane_schedule.hpp"
#include "kernels/pivots.hpp"
#include "kernels/shared_rows.hpp"

namespace tricycle::detail {

/// The arrays that the batches of a schedule work on.
struct LaneStorage {
  static constexpr std::size_t kScratch = std::size_t{2} * kMostPlannedOrder * kMostLanes;

  const LaneSchedule* schedule;
  double* factors;
  double* blocks;
  double* scratch;
  /// For each batch, the lanes that are left out, as bits.
  unsigned char* skipped;
};

/// Assembles and factors a batch, and adds the lanes that fail to those that are skipped. Adds the
/// pivots of the others to `tally`. The batches must run in order.
void factor_lanes(const LaneStorage& storage, int batch, const double* values,
                  const PivotRule& rule, PivotTally& tally);

/// What a substitution does with its vector.
enum class Sweep {
  forward,
  backward,
  forward_block,  ///< On kBlockColumns interleaved vectors.
  backward_block,
  probe  ///< See kernels/probe.hpp.
};

/// Runs the batches first, ..., last - 1, backward ones in reverse. A probe returns the
/// sensitivity.
double substitute_lanes(const LaneStorage& storage, int first, int last, Sweep sweep, SweptVector x,
                        std::uint64_t seed);

}  // namespace tricycle::detail
