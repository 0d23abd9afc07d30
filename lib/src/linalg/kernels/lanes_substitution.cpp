// Solving with the factors that the lanes kernel leaves. The rows of a batch are gathered into a
// short vector, the plan's list of operations runs on that, and the result is scattered back.
#include <cmath>
#include <cstring>

#include "kernels/lanes.hpp"
#include "kernels/probe.hpp"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "kernels/lanes_substitution.cpp"
#include <hwy/foreach_target.h>

#include "kernels/batch_simd-inl.hpp"

HWY_BEFORE_NAMESPACE();
namespace tricycle::detail::HWY_NAMESPACE {

/// The factors of one batch.
struct LaneFactors {
  const FrontPlan& plan;
  const double* slots;
  const int* rows;
  int width, lanes;
  unsigned skipped;
  double* y;
  /// The factors of the next batch. Its operations read them out of order, which the processor's
  /// own prefetching would miss.
  std::span<const double> coming;

  LaneFactors(const LaneStorage& storage, const LaneSchedule::Batch& batch, unsigned left_out)
      : plan(*batch.plan),
        slots(storage.factors + batch.factors),
        rows(storage.schedule->rows.data() + batch.first_row),
        width(batch.width),
        lanes(batch.lanes),
        skipped(left_out),
        y(storage.scratch) {}

  /// Calls visit(lane, its rows) for the lanes that are not skipped.
  template <class Visit>
  HWY_INLINE void for_each_lane(Visit visit) const {
    for (int lane = 0; lane < lanes; ++lane) {
      if ((skipped >> lane & 1) == 0) visit(lane, rows + lane * plan.order);
    }
  }
};

template <int kLanes>
HWY_INLINE void gather(const LaneFactors& factors, const double* x, int size) {
  std::memset(factors.y + size * kLanes, 0,
              sizeof(double) * kLanes * (factors.plan.order + factors.plan.pivots - size));
  factors.for_each_lane([&](int lane, const int* rows) {
    double* y = factors.y + lane;
#pragma GCC unroll 4
    for (int i = 0; i < size; ++i) y[i * kLanes] = x[rows[i]];
  });
}

/// Adds the rows of one lane that are not pivots to the vector.
template <int kLanes>
HWY_INLINE void add_rest(const FrontPlan& plan, const double* y, const int* rows,
                         const SweptVector& x) {
  if (x.aside != nullptr) {
    for (int i = plan.pivots; i < plan.order; ++i) *x.row(rows[i], 1) += y[i * kLanes];
    return;
  }
  double* data = x.data;
#pragma GCC unroll 2
  for (int i = plan.pivots, end = plan.order; i < end; ++i) data[rows[i]] += y[i * kLanes];
}

/// Copies the pivots from `from`, and if `forward` adds the rest.
template <int kLanes>
HWY_INLINE void scatter(const LaneFactors& factors, const double* from, bool forward,
                        const SweptVector& x) {
  const int pivots = factors.plan.pivots;
  double* data = x.data;
  factors.for_each_lane([&](int lane, const int* rows) HWY_ATTR {
    const double* y = from + lane;
#pragma GCC unroll 4
    for (int i = 0; i < pivots; ++i) data[rows[i]] = y[i * kLanes];
    if (forward) add_rest<kLanes>(factors.plan, y, rows, x);
  });
}

template <int kLanes>
HWY_INLINE double probe(const LaneFactors& factors, const SweptVector& x, std::uint64_t seed) {
  using B = Lanes<kLanes>;
  const FrontPlan& plan = factors.plan;
  double* y = factors.y;
  gather<kLanes>(factors, x.data, plan.pivots);
  const double* noise = noise_run(seed);
  const auto size = B::get(factors.slots, plan.factor_slots);
  // Each lane reads the noise from a start of its own.
  for (int i = 0; i < plan.order; ++i)
    B::put(hn::MulAdd(size, B::get(noise + 2 * i, 0), B::get(y, i)), y, i);
  B::run(plan.forward, y, factors.slots, y, factors.coming);
  auto largest = B::zero();
  for (int i = 0; i < plan.pivots; ++i)
    largest = hn::Max(largest, hn::Abs(B::get(y, i) * B::get(y, plan.order + i)));
  double by_lane[kLanes];
  B::put(largest, by_lane, 0);
  double sensitivity = 0;
  factors.for_each_lane([&](int lane, const int* rows) HWY_ATTR {
    sensitivity = std::max(sensitivity, by_lane[lane]);
    add_rest<kLanes>(plan, y + lane, rows, x);
  });
  return sensitivity;
}

template <int kLanes>
HWY_INLINE void solve(const LaneFactors& factors, bool forward, const SweptVector& x) {
  const FrontPlan& plan = factors.plan;
  gather<kLanes>(factors, x.data, forward ? plan.pivots : plan.order);
  Lanes<kLanes>::run(forward ? plan.forward : plan.backward, factors.y, factors.slots, factors.y,
                     factors.coming);
  scatter<kLanes>(factors, factors.y + (forward ? 0 : plan.order * kLanes), forward, x);
}

/// For a block, the vector runs across the right-hand sides, and the lanes go one by one.
void solve_block(const LaneFactors& factors, bool forward, const SweptVector x) {
  const FrontPlan& plan = factors.plan;
  double* y = factors.y;
  for (std::size_t i = 0; i < factors.coming.size(); i += kMostLanes)
    __builtin_prefetch(&factors.coming[i], 0, 2);
  for (int lane = 0; lane < factors.lanes; ++lane) {
    if ((factors.skipped >> lane & 1) != 0) continue;
    const int* rows = factors.rows + lane * plan.order;
    for (int i = 0; i < plan.order; ++i) BlockRow::at(x.row(rows[i], kBlockColumns), 0).put(y, i);
    for (int i = 0; i < plan.pivots; ++i) BlockRow::zero().put(y, plan.order + i);
    const double* slots = factors.slots + lane;
    for (const FrontPlan::Operation& operation : forward ? plan.forward : plan.backward) {
      double* to = y + operation.to * (kBlockColumns / kWidth);
      const double factor =
          *(factors.width == 1 ? Lanes<1>::at(slots, operation.left) : slots + operation.left);
      BlockRow::at(to, 0)
          .minus(factor, BlockRow::at(y + operation.right * (kBlockColumns / kWidth), 0))
          .put(to, 0);
    }
    for (int i = 0; i < (forward ? plan.order : plan.pivots); ++i)
      BlockRow::at(y, forward ? i : plan.order + i).put(x.row(rows[i], kBlockColumns), 0);
  }
}

double substitute(const LaneStorage& storage, int first, int last, Sweep sweep, SweptVector whole,
                  std::uint64_t seed) {
  const bool forward = sweep != Sweep::backward && sweep != Sweep::backward_block;
  double largest = 0;
  for (int k = first; k < last; ++k) {
    const int index = forward ? k : first + last - 1 - k;
    const std::vector<LaneSchedule::Batch>& batches = storage.schedule->batches;
    LaneFactors factors(storage, batches[index], storage.skipped[index]);
    if (factors.skipped + 1 == 1U << factors.lanes) continue;
    if (const int next = forward ? index + 1 : index - 1; next >= 0 && next < count(batches)) {
      factors.coming = {
          storage.factors + batches[next].factors,
          static_cast<std::size_t>(batches[next].plan->factor_slots) * batches[next].width};
      if (!forward) storage.schedule->prefetch_rows(next);
    }
    const SweptVector x = batches[index].shares_rows ? whole : SweptVector{whole.data};
    const bool alone = factors.width == 1;
    if (sweep == Sweep::probe) {
      largest = std::max(
          largest, alone ? probe<1>(factors, x, seed + k) : probe<kWidth>(factors, x, seed + k));
    } else if (sweep == Sweep::forward || sweep == Sweep::backward) {
      alone ? solve<1>(factors, forward, x) : solve<kWidth>(factors, forward, x);
    } else {
      solve_block(factors, forward, x);
    }
  }
  return largest;
}

}  // namespace tricycle::detail::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace tricycle::detail {

HWY_EXPORT(substitute);

double substitute_lanes(const LaneStorage& storage, int first, int last, Sweep sweep, SweptVector x,
                        std::uint64_t seed) {
  return HWY_DYNAMIC_DISPATCH(substitute)(storage, first, last, sweep, x, seed);
}

}  // namespace tricycle::detail
#endif
