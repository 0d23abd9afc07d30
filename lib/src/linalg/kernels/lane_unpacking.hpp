// The factors of a front that ran in a lane, in the form that the pivoting kernel gives them.
#pragma once

#include "kernels/front_factors.hpp"
#include "kernels/front_plan.hpp"

namespace tricycle::detail {

/// Slot i of the plan is slots[i * width].
struct LaneFront {
  const FrontPlan* plan;
  const double* slots;
  int width;
};

/// The result lies in `storage`. Its rows are in the planned order.
FrontFactors unpack_lane(const LaneFront& front, RawVector<double>& storage);

}  // namespace tricycle::detail
