// Access to arrays that interleave the fronts of a batch, compiled once per instruction set.
#if defined(TRICYCLE_KERNELS_BATCH_SIMD_INL) == defined(HWY_TARGET_TOGGLE)
#ifdef TRICYCLE_KERNELS_BATCH_SIMD_INL
#undef TRICYCLE_KERNELS_BATCH_SIMD_INL
#else
#define TRICYCLE_KERNELS_BATCH_SIMD_INL
#endif

#include <bit>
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

  /// The item that a number of an operation stands for. In bytes, that takes no arithmetic of its
  /// own.
  template <class Number>
  static HWY_INLINE Number* at(Number* array, std::size_t offset) {
    using Byte = std::conditional_t<std::is_const_v<Number>, const char, char>;
    return reinterpret_cast<Number*>(reinterpret_cast<Byte*>(array) +
                                     offset * (sizeof(double) * kLanes / kWidth));
  }

  /// x[to] -= u[left] * v[right].
  static HWY_INLINE void apply(const FrontPlan::Operation& operation, double* x, const double* u,
                               const double* v) {
    static_assert(std::endian::native == std::endian::little);
    std::uint64_t word = std::bit_cast<std::uint64_t>(operation);
    // Otherwise the compiler would go back to three loads, and loads are what limits this loop.
    asm("" : "+r"(word));
    double* to = at(x, word & 0xffff);
    const double* left = at(u, static_cast<std::uint32_t>(word) >> 16);
    const double* right = at(v, word >> 32);
    if constexpr (kLanes == 1) {
      *to -= *left * *right;
    } else {
      put(hn::NegMulAdd(get(left, 0), get(right, 0), get(to, 0)), to, 0);
    }
  }

  static HWY_INLINE void run(std::span<const FrontPlan::Operation> operations, double* x,
                             const double* u, const double* v) {
#pragma GCC unroll 4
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
