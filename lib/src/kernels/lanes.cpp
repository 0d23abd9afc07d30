#include "kernels/lanes.hpp"

#include <algorithm>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "kernels/lanes.cpp"
#include <hwy/foreach_target.h>

#include "kernels/batch_simd-inl.hpp"

HWY_BEFORE_NAMESPACE();
namespace tricycle::detail::HWY_NAMESPACE {

using Slot = LanePlan::Slot;

template <int kLanes>
class LaneFactorization {
  using B = Batch<kLanes>;
  using V = typename B::Vector;

 public:
  LaneFactorization(const LanePlan& plan, double* slots)
      : plan_(plan), slots_(slots), target_(plan.targets.data()) {}

  HWY_INLINE void run(const double* values, LaneChecks& checks) {
    for (const int entry : plan_.zero_entries) faults_ += hn::Abs(B::get(values, entry));
    std::fill_n(slots_, plan_.slots() * kLanes, 0.0);
    const int entries = count(plan_.entry_slots);
    const Slot* entry_slots = plan_.entry_slots.data();
    for (int e = 0; e < entries; ++e) B::put(B::get(values, e), slots_, entry_slots[e]);

    double* at = slots_;
    for (const LanePlan::Pivot pivot : plan_.pivots) {
      if (pivot.single()) {
        single(at, pivot.only_p);
      } else {
        pair(at, pivot);
      }
      at += pivot.slots() * kLanes;
    }
    B::put(negative_, checks.negative.data(), 0);
    B::put(multiplier_, checks.multiplier.data(), 0);
    B::put(growth_, checks.growth.data(), 0);
    B::put(inverse_, checks.inverse.data(), 0);
    B::put(faults_, checks.faults.data(), 0);
  }

 private:
  static HWY_INLINE V largest(const double* column, int length) {
    V result = B::zero();
    for (int i = 0; i < length; ++i) result = hn::Max(result, hn::Abs(B::get(column, i)));
    return result;
  }

  /// Subtracts factor * column[first, last) from the next targets.
  HWY_INLINE void subtract(const double* column, int first, int last, V factor) {
    for (int i = first; i < last; ++i) {
      const int to = *target_++;
      B::put(hn::NegMulAdd(B::get(column, i), factor, B::get(slots_, to)), slots_, to);
    }
  }

  HWY_INLINE void note(V inverse, V multiplier, V entry) {
    // Max may drop a NaN, but this sum cannot: infinity times zero is NaN.
    faults_ = hn::MulAdd(inverse, B::zero(), faults_);
    inverse_ = hn::Max(inverse_, inverse);
    multiplier_ = hn::Max(multiplier_, multiplier);
    growth_ = hn::Max(growth_, multiplier * entry);
  }

  HWY_INLINE void single(double* at, int rows) {
    const double* column = at + kLanes;
    const V inverse = B::all(1) / B::get(at, 0);
    B::put(inverse, at, 0);
    negative_ += hn::IfThenElseZero(inverse < B::zero(), B::all(1));
    const V entry = largest(column, rows);
    note(hn::Abs(inverse), hn::Abs(inverse) * entry, entry);
    for (int j = 0; j < rows; ++j) subtract(column, j, rows, B::get(column, j) * inverse);
  }

  HWY_INLINE void pair(double* at, const LanePlan::Pivot pivot) {
    const int shared_from = pivot.only_q;
    const int q_end = shared_from + pivot.both;
    const int rows = pivot.rows();
    // Both are indexed by the pivot's row.
    const double* in_q = at + 3 * kLanes;
    const double* in_p = in_q + pivot.both * kLanes;

    const V a = B::get(at, 0);
    const V b = B::get(at, 1);
    const V c = B::get(at, 2);
    const V determinant = hn::NegMulAdd(b, b, a * c);
    const V reciprocal = B::all(1) / determinant;
    const V e = c * reciprocal;
    const V f = hn::Neg(b) * reciprocal;
    const V g = a * reciprocal;
    B::put(e, at, 0);
    B::put(f, at, 1);
    B::put(g, at, 2);
    if (pivot.zero_p || pivot.zero_q) {
      negative_ += B::all(1);
    } else {
      negative_ += hn::IfThenElse(determinant < B::zero(), B::all(1),
                                  hn::IfThenElseZero(a < B::zero(), B::all(2)));
      // Cancellation in the determinant would spoil the explicit inverse.
      faults_ += hn::IfThenElseZero(hn::Abs(determinant) < B::all(0.1) * b * b, B::all(1));
    }
    const V entry_q = largest(in_q, q_end);
    const V entry_p = largest(in_p + shared_from * kLanes, rows - shared_from);
    note(hn::Abs(e) + hn::Abs(f) + hn::Abs(g),
         hn::Max(hn::MulAdd(hn::Abs(e), entry_p, hn::Abs(f) * entry_q),
                 hn::MulAdd(hn::Abs(f), entry_p, hn::Abs(g) * entry_q)),
         hn::Max(entry_p, entry_q));

    for (int j = 0; j < q_end; ++j) {
      V l_p = f * B::get(in_q, j);
      V l_q = g * B::get(in_q, j);
      if (j >= shared_from) {
        l_p = hn::MulAdd(e, B::get(in_p, j), l_p);
        l_q = hn::MulAdd(f, B::get(in_p, j), l_q);
      } else if (!pivot.zero_p) {
        subtract(in_q, j, shared_from, l_q);
      }
      for (int i = std::max(j, shared_from); i < q_end; ++i) {
        const int to = *target_++;
        const V partial = hn::NegMulAdd(B::get(in_p, i), l_p, B::get(slots_, to));
        B::put(hn::NegMulAdd(B::get(in_q, i), l_q, partial), slots_, to);
      }
      subtract(in_p, q_end, rows, l_p);
    }
    if (pivot.zero_q) return;
    for (int j = q_end; j < rows; ++j) subtract(in_p, j, rows, e * B::get(in_p, j));
  }

  const LanePlan& plan_;
  double* slots_;
  const Slot* target_;
  V negative_ = B::zero();
  V multiplier_ = B::zero();
  V growth_ = B::zero();
  V inverse_ = B::zero();
  V faults_ = B::zero();
};

template <int kLanes>
void forward_batch(const LanePlan& plan, const double* at, double* x) {
  using B = Batch<kLanes>;
  const auto subtract = [x](const Slot* rows, const double* column, int length, auto factor) {
    for (int i = 0; i < length; ++i) {
      B::put(hn::NegMulAdd(B::get(column, i), factor, B::get(x, rows[i])), x, rows[i]);
    }
  };
  const Slot* rows = plan.rows.data();
  for (const LanePlan::Pivot pivot : plan.pivots) {
    const auto x_p = B::get(x, pivot.p);
    if (pivot.single()) {
      subtract(rows, at + kLanes, pivot.only_p, B::get(at, 0) * x_p);
    } else {
      const auto x_q = B::get(x, pivot.q);
      const int q_end = pivot.only_q + pivot.both;
      subtract(rows, at + 3 * kLanes, q_end, hn::MulAdd(B::get(at, 1), x_p, B::get(at, 2) * x_q));
      subtract(rows + pivot.only_q, at + (3 + q_end) * kLanes, pivot.both + pivot.only_p,
               hn::MulAdd(B::get(at, 0), x_p, B::get(at, 1) * x_q));
    }
    rows += pivot.rows();
    at += pivot.slots() * kLanes;
  }
}

template <int kLanes>
void backward_batch(const LanePlan& plan, const double* slots, double* x) {
  using B = Batch<kLanes>;
  const auto remaining = [x](int variable, const Slot* rows, const double* column, int length) {
    auto even = B::get(x, variable);
    auto odd = B::zero();
    int i = 0;
    for (; i + 1 < length; i += 2) {
      even = hn::NegMulAdd(B::get(column, i), B::get(x, rows[i]), even);
      odd = hn::NegMulAdd(B::get(column, i + 1), B::get(x, rows[i + 1]), odd);
    }
    if (i < length) even = hn::NegMulAdd(B::get(column, i), B::get(x, rows[i]), even);
    return even + odd;
  };
  const Slot* rows = plan.rows.data() + plan.rows.size();
  const double* at = slots + plan.first_schur * kLanes;
  for (auto next = plan.pivots.rbegin(); next != plan.pivots.rend(); ++next) {
    const LanePlan::Pivot pivot = *next;
    rows -= pivot.rows();
    at -= pivot.slots() * kLanes;
    if (pivot.single()) {
      B::put(B::get(at, 0) * remaining(pivot.p, rows, at + kLanes, pivot.only_p), x, pivot.p);
      continue;
    }
    const int q_end = pivot.only_q + pivot.both;
    const auto r_q = remaining(pivot.q, rows, at + 3 * kLanes, q_end);
    const auto r_p = remaining(pivot.p, rows + pivot.only_q, at + (3 + q_end) * kLanes,
                               pivot.both + pivot.only_p);
    B::put(hn::MulAdd(B::get(at, 0), r_p, B::get(at, 1) * r_q), x, pivot.p);
    B::put(hn::MulAdd(B::get(at, 1), r_p, B::get(at, 2) * r_q), x, pivot.q);
  }
}

void factor(const LanePlan& plan, int width, const double* values, double* slots,
            LaneChecks& checks) {
  if (width == 1) return LaneFactorization<1>(plan, slots).run(values, checks);
  LaneFactorization<kFullWidth>(plan, slots).run(values, checks);
}

void forward(const LanePlan& plan, int width, const double* slots, double* x) {
  (width == 1 ? forward_batch<1> : forward_batch<kFullWidth>)(plan, slots, x);
}

void backward(const LanePlan& plan, int width, const double* slots, double* x) {
  (width == 1 ? backward_batch<1> : backward_batch<kFullWidth>)(plan, slots, x);
}

}  // namespace tricycle::detail::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace tricycle::detail {

HWY_EXPORT(factor);
HWY_EXPORT(forward);
HWY_EXPORT(backward);

void factor_lanes(const LanePlan& plan, int width, const double* values, double* slots,
                  LaneChecks& checks) {
  HWY_DYNAMIC_DISPATCH(factor)(plan, width, values, slots, checks);
}

void forward_lanes(const LanePlan& plan, int width, const double* slots, double* x) {
  HWY_DYNAMIC_DISPATCH(forward)(plan, width, slots, x);
}

void backward_lanes(const LanePlan& plan, int width, const double* slots, double* x) {
  HWY_DYNAMIC_DISPATCH(backward)(plan, width, slots, x);
}

void neutralize_lane(const LanePlan& plan, int width, int lane, double* slots) {
  const Strided<double> own{slots + lane, width};
  for (int slot = 0; slot < plan.first_schur; ++slot) own[slot] = 0;
  int at = 0;
  for (const LanePlan::Pivot& pivot : plan.pivots) {
    own[at] = 1;
    if (!pivot.single()) own[at + 2] = 1;
    at += pivot.slots();
  }
}

}  // namespace tricycle::detail
#endif
