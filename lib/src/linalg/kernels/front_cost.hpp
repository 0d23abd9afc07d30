// What a front costs in one factorization and the solves that go with it, in processor cycles.
// The figures are rough, and only their ratios matter: they rank orderings, and decide which fronts
// are merged and which kernel takes each.
#pragma once

#include "kernels/pivots.hpp"
#include "kernels/simd.hpp"

namespace tricycle::detail {

/// Larger fronts get no plan: a batch of them would not fit the cache.
inline constexpr int kMostPlannedOrder = 192;

/// The entries of L that a dense front leaves.
inline double factor_entries(double pivots, double rest) {
  return pivots * (pivots / 2 + rest + 1);
}

/// For a front in the pivoting kernel.
inline double single_cost(double pivots, double rest, double flops_a_cycle = 7) {
  const double order = pivots + rest;
  return 1200 + 250 * pivots + 10 * factor_entries(pivots, rest) +
         elimination_flops(pivots, rest) / flops_a_cycle + rest * (1.5 * rest + 10) +
         order * order / 8;
}

/// The same at the real rate of large updates, for sharing work among ranks and threads. The lower
/// rate above keeps fronts from being merged until they are too large for the lanes.
inline double single_time(double pivots, double rest) {
  return single_cost(pivots, rest, 4 * simd_width());
}

/// The size of a front that has a plan, counting only what is not zero.
struct PlanSize {
  double pivots, rest;
  double updates;
  double factor_entries, left_entries;
};

/// For `lanes` such fronts that run at once in vectors of the given width.
inline double planned_cost(const PlanSize& size, int lanes, int width) {
  const double together = 200 + 30 * size.pivots + 3 * size.updates +
                          (20 + 5 * width) * size.factor_entries + 2 * size.left_entries;
  return together + lanes * (16 * size.pivots + 10 * size.rest + 2 * size.left_entries);
}

}  // namespace tricycle::detail
