// Access to arrays that interleave the fronts of a batch, compiled once per instruction set.
#if defined(TRICYCLE_KERNELS_BATCH_SIMD_INL) == defined(HWY_TARGET_TOGGLE)
#ifdef TRICYCLE_KERNELS_BATCH_SIMD_INL
#undef TRICYCLE_KERNELS_BATCH_SIMD_INL
#else
#define TRICYCLE_KERNELS_BATCH_SIMD_INL
#endif

#include <span>

#include "kernels/dense_simd-inl.hpp"
#include "kernels/front_plan.hpp"

HWY_BEFORE_NAMESPACE();
namespace tricycle::detail::HWY_NAMESPACE {

/// kLanes is kWidth or 1.
template <int kLanes>
struct Lanes {
  using Tag = hn::CappedTag<double, kLanes>;
  using Vector = hn::Vec<Tag>;

  static HWY_INLINE Vector get(const double* array, std::ptrdiff_t item) {
    return hn::LoadU(Tag(), array + item * kLanes);
  }
  static HWY_INLINE void put(Vector value, double* array, std::ptrdiff_t item) {
    hn::StoreU(value, Tag(), array + item * kLanes);
  }
  static HWY_INLINE Vector all(double value) { return hn::Set(Tag(), value); }
  static HWY_INLINE Vector zero() { return hn::Zero(Tag()); }

  /// x[to] -= u[left] * v[right].
  static HWY_INLINE void apply(const FrontPlan::Operation& operation, double* x, const double* u,
                               const double* v) {
    const std::size_t to = operation.to;
    if constexpr (kLanes == 1) {
      x[to] -= u[operation.left] * v[operation.right];
    } else {
      put(hn::NegMulAdd(get(u, operation.left), get(v, operation.right), get(x, to)), x, to);
    }
  }

  static HWY_INLINE void run(std::span<const FrontPlan::Operation> operations, double* x,
                             const double* u, const double* v) {
#pragma GCC unroll 2
    for (const FrontPlan::Operation& operation : operations) apply(operation, x, u, v);
  }

  /// The same, while `coming` is brought into the cache, a line with each operation.
  static HWY_INLINE void run(std::span<const FrontPlan::Operation> operations, double* x,
                             const double* u, const double* v, std::span<const double> coming) {
    const std::size_t lines = (coming.size() + kMostLanes - 1) / kMostLanes;
    const std::size_t together = std::min(lines, operations.size());
#pragma GCC unroll 2
    for (std::size_t i = 0; i < together; ++i) {
      __builtin_prefetch(coming.data() + i * kMostLanes, 0, 2);
      apply(operations[i], x, u, v);
    }
    for (std::size_t i = together; i < lines; ++i)
      __builtin_prefetch(coming.data() + i * kMostLanes, 0, 2);
    run(operations.subspan(together), x, u, v);
  }
};

}  // namespace tricycle::detail::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
