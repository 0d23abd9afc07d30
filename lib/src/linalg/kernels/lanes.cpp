#include "kernels/lanes.hpp"

#include <algorithm>
#include <cmath>
#include <cstring>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "kernels/lanes.cpp"
#include <hwy/foreach_target.h>

#include "kernels/batch_simd-inl.hpp"

HWY_BEFORE_NAMESPACE();
namespace tricycle::detail::HWY_NAMESPACE {

template <int kLanes>
class LaneFactorization {
  using B = Lanes<kLanes>;
  using V = typename B::Vector;

 public:
  LaneFactorization(const LaneStorage& storage, int index)
      : storage_(storage),
        index_(index),
        batch_(storage.schedule->batches[index]),
        plan_(*batch_.plan),
        slots_(storage.factors + batch_.factors) {}

  HWY_INLINE void run(const double* values, const PivotRule& rule, PivotTally& tally) {
    assemble(values);
    const FrontPlan::Row* rows = plan_.rows.data();
    const FrontPlan::Operation* updates = plan_.updates.data();
    for (const FrontPlan::Step step : plan_.steps) {
      double* pivot = slots_ + step.slot * kLanes;
      step.is_pair != 0 ? pair(pivot, {rows, step.rows}) : single(pivot, step.rows);
      B::run({updates, step.updates}, slots_, storage_.scratch, slots_);
      rows += step.rows;
      updates += step.updates;
    }
    std::memcpy(storage_.blocks + batch_.block, slots_ + plan_.factor_slots * kLanes,
                sizeof(double) * kLanes * plan_.left.size());
    judge(rule, tally);
  }

 private:
  HWY_INLINE void assemble(const double* values) const {
    const LaneSchedule& schedule = *storage_.schedule;
    double* slots = slots_;
    std::memset(slots, 0, sizeof(double) * kLanes * plan_.slots());
    const FrontPlan::Slot* targets = schedule.targets.data();
    const int* sources = schedule.sources.data();
#pragma GCC unroll 4
    for (int e = batch_.first_entry; e < batch_.last_entry; ++e)
      slots[targets[e]] = values[sources[e]];

    for (int k = batch_.first_link; k < batch_.last_link; ++k) {
      const LaneSchedule::Link link = schedule.links[k];
      const double* child = storage_.blocks + link.block;
      const std::span moves(schedule.moves.data() + link.first_move, link.moves);
      if (link.lane == LaneSchedule::Link::kAllLanes) {
        for (const int to : moves) {
          B::put(B::get(slots + to, 0) + B::get(child, 0), slots + to, 0);
          child += kLanes;
        }
        continue;
      }
      double* own = slots + link.lane;
#pragma GCC unroll 4
      for (const int to : moves) {
        own[to] += *child;
        child += link.stride;
      }
    }
  }

  HWY_INLINE void note(V inverse, V multiplier, V growth) {
    // Max may drop a NaN, but this sum cannot: infinity times zero is NaN.
    faults_ = hn::MulAdd(inverse, B::zero(), faults_);
    inverse_ = hn::Max(inverse_, inverse);
    multiplier_ = hn::Max(multiplier_, multiplier);
    growth_ = hn::Max(growth_, growth);
  }

  HWY_INLINE void single(double* pivot, int rows) {
    const V inverse = B::all(1) / B::get(pivot, 0);
    B::put(hn::Neg(inverse), pivot, 0);
    negative_ += hn::IfThenElseZero(inverse < B::zero(), B::all(1));
    V largest = B::zero();
    for (int i = 0; i < rows; ++i) {
      const V entry = B::get(pivot, 1 + i);
      B::put(entry * inverse, storage_.scratch, 2 * i);
      largest = hn::Max(largest, hn::Abs(entry));
    }
    const V multiplier = hn::Abs(inverse) * largest;
    note(hn::Abs(inverse), multiplier, multiplier * largest);
  }

  HWY_INLINE void pair(double* pivot, std::span<const FrontPlan::Row> rows) {
    const V a = B::get(pivot, 0);
    const V b = B::get(pivot, 1);
    const V c = B::get(pivot, 2);
    const V determinant = hn::NegMulAdd(b, b, a * c);
    const V reciprocal = B::all(1) / determinant;
    const V e = c * reciprocal;
    const V f = hn::Neg(b) * reciprocal;
    const V g = a * reciprocal;
    B::put(hn::Neg(e), pivot, 0);
    B::put(hn::Neg(f), pivot, 1);
    B::put(hn::Neg(g), pivot, 2);
    negative_ += hn::IfThenElse(determinant < B::zero(), B::all(1),
                                hn::IfThenElseZero(a < B::zero(), B::all(2)));
    // Cancellation in the determinant would spoil the explicit inverse.
    faults_ += hn::IfThenElseZero(hn::Abs(determinant) < B::all(0.01) * b * b, B::all(1));

    V in_first = B::zero();
    V in_second = B::zero();
    double* l = storage_.scratch;
    for (const FrontPlan::Row row : rows) {
      const V first = B::get(slots_, row.first);
      const V second = B::get(slots_, row.second);
      B::put(hn::MulAdd(e, first, f * second), l, 0);
      B::put(hn::MulAdd(f, first, g * second), l, 1);
      l += 2 * kLanes;
      in_first = hn::Max(in_first, hn::Abs(first));
      in_second = hn::Max(in_second, hn::Abs(second));
    }
    const V of_first = hn::MulAdd(hn::Abs(e), in_first, hn::Abs(f) * in_second);
    const V of_second = hn::MulAdd(hn::Abs(f), in_first, hn::Abs(g) * in_second);
    note(hn::Abs(e) + hn::Abs(f) + hn::Abs(g), hn::Max(of_first, of_second),
         hn::MulAdd(of_first, in_first, of_second * in_second));
  }

  HWY_INLINE void judge(const PivotRule& rule, PivotTally& tally) const {
    enum { kNegative, kMultiplier, kGrowth, kInverse, kFaults, kChecks };
    double checks[kChecks][kLanes];
    B::put(negative_, checks[kNegative], 0);
    B::put(multiplier_, checks[kMultiplier], 0);
    B::put(growth_, checks[kGrowth], 0);
    B::put(inverse_, checks[kInverse], 0);
    B::put(faults_, checks[kFaults], 0);
    // Pivots near the null tolerance are left to the kernel that can drop them.
    const double smallest = std::max(1e-13, 16 * rule.null_tolerance);
    constexpr double kGrowthForEachMultiplier = 16;
    unsigned char& skipped = storage_.skipped[index_];
    double largest_inverse = 0;
    for (int lane = 0; lane < batch_.lanes; ++lane) {
      const double growth = checks[kGrowth][lane];
      if ((skipped >> lane & 1) != 0 || checks[kFaults][lane] != 0 ||
          !(checks[kMultiplier][lane] * rule.threshold <= 1 &&
            checks[kInverse][lane] * smallest <= 1 &&
            growth * rule.threshold <= kGrowthForEachMultiplier)) {
        skipped |= 1U << lane;
        continue;
      }
      const auto negative = static_cast<Index>(checks[kNegative][lane]);
      tally.negative += negative;
      tally.positive += plan_.pivots - negative;
      tally.growth = std::max(tally.growth, growth);
      tally.flops += 2.0 * static_cast<double>(plan_.updates.size());
      tally.entries += plan_.factor_slots;
      largest_inverse = std::max(largest_inverse, checks[kInverse][lane]);
    }
    tally.smallest = std::min(tally.smallest, 1 / largest_inverse);
    B::put(hn::Sqrt(hn::Max(growth_, B::all(1))), slots_, plan_.factor_slots);
  }

  const LaneStorage& storage_;
  int index_;
  const LaneSchedule::Batch& batch_;
  const FrontPlan& plan_;
  double* slots_;
  V negative_ = B::zero();
  V multiplier_ = B::zero();
  V growth_ = B::zero();
  V inverse_ = B::zero();
  V faults_ = B::zero();
};

void factor(const LaneStorage& storage, int batch, const double* values, const PivotRule& rule,
            PivotTally& tally) {
  if (storage.schedule->batches[batch].width == 1) {
    LaneFactorization<1>(storage, batch).run(values, rule, tally);
  } else {
    LaneFactorization<kWidth>(storage, batch).run(values, rule, tally);
  }
}

}  // namespace tricycle::detail::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace tricycle::detail {

HWY_EXPORT(factor);

void factor_lanes(const LaneStorage& storage, int batch, const double* values,
                  const PivotRule& rule, PivotTally& tally) {
  HWY_DYNAMIC_DISPATCH(factor)(storage, batch, values, rule, tally);
}

}  // namespace tricycle::detail
#endif
