// The lanes kernel: runs a LanePlan on a batch of stages, one per SIMD lane. Item i of lane l is at
// i * width + l in every array; `width` is simd_width() or 1.
#pragma once

#include <array>

#include "kernels/lane_plan.hpp"
#include "kernels/simd.hpp"

namespace tricycle::detail {

/// What each lane met. A lane's factors may be used only if `accepts` says so.
struct LaneChecks {
  using PerLane = std::array<double, kMostLanes>;
  PerLane negative;    ///< The number of negative eigenvalues among the pivots.
  PerLane multiplier;  ///< A bound on the largest multiplier.
  PerLane growth;
  PerLane inverse;  ///< The largest entry of D^-1.
  PerLane faults;   ///< Zero unless the plan's zeros were not zero, or a pivot was not finite.

  [[nodiscard]] bool accepts(int lane, double largest_multiplier, double largest_growth) const {
    return faults[lane] == 0 && multiplier[lane] <= largest_multiplier &&
           growth[lane] <= largest_growth && inverse[lane] <= 1 / kSmallestLanePivot;
  }
};

/// Fills `slots` with D^-1, the columns of L D, and the Schur complement.
void factor_lanes(const LanePlan& plan, int width, const double* values, double* slots,
                  LaneChecks& checks);

/// Makes forward_lanes and backward_lanes leave one lane as it is.
void neutralize_lane(const LanePlan& plan, int width, int lane, double* slots);

/// Eliminates the interior from the right-hand sides.
void forward_lanes(const LanePlan& plan, int width, const double* slots, double* x);
/// Given the rest of the solutions, finds the interior.
void backward_lanes(const LanePlan& plan, int width, const double* slots, double* x);

}  // namespace tricycle::detail
