#include "kernels/lane_unpacking.hpp"

#include <array>

#include "kernels/inverse_tiles.hpp"

namespace tricycle::detail {

FrontFactors unpack_lane(const LaneFront& front, RawVector<double>& storage) {
  const FrontPlan& plan = *front.plan;
  const int order = plan.order;
  const std::size_t size = triangle_size(order, plan.pivots, simd_width());
  double* triangle = room_for(storage, size + std::size_t{2} * plan.pivots);
  std::fill_n(triangle, size + std::size_t{2} * plan.pivots, 0.0);
  std::array<double*, kMostPlannedOrder> columns;
  for_each_stored_column(order, plan.pivots,
                         [&](int j, std::ptrdiff_t start) { columns[j] = triangle + start; });
  // The plan's slot for zeros is not kept with the factors.
  const auto value = [&](int slot) {
    return slot < plan.factor_slots ? front.slots[std::ptrdiff_t{slot} * front.width] : 0;
  };

  // A lane keeps minus the inverse of each pivot, and the columns of L D.
  double* inverse = triangle + size;
  int j = 0;
  for (const FrontPlan::Step step : plan.steps) {
    const double e = inverse[0] = -value(step.slot);
    if (step.is_pair == 0) {
      for (int i = j + 1; i < order; ++i) columns[j][i] = e * value(plan.slot(j, i));
    } else {
      const double f = inverse[1] = -value(step.slot + 1);
      const double g = inverse[2] = -value(step.slot + 2);
      for (int i = j + 2; i < order; ++i) {
        const double first = value(plan.slot(j, i));
        const double second = value(plan.slot(j + 1, i));
        columns[j][i] = e * first + f * second;
        columns[j + 1][i] = f * first + g * second;
      }
    }
    j += step.is_pair == 0 ? 1 : 2;
    inverse += step.is_pair == 0 ? 2 : 4;
  }
  return {order, plan.pivots, triangle, triangle, size, triangle + size};
}

}  // namespace tricycle::detail
