// Dense vector operations, compiled once per instruction set. Columns are padded to whole vectors.
#if defined(TRICYCLE_KERNELS_DENSE_SIMD_INL) == defined(HWY_TARGET_TOGGLE)
#ifdef TRICYCLE_KERNELS_DENSE_SIMD_INL
#undef TRICYCLE_KERNELS_DENSE_SIMD_INL
#else
#define TRICYCLE_KERNELS_DENSE_SIMD_INL
#endif

#include <hwy/highway.h>

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <type_traits>

#include "kernels/simd.hpp"

HWY_BEFORE_NAMESPACE();
namespace tricycle::detail::HWY_NAMESPACE {

namespace hn = hwy::HWY_NAMESPACE;
using Wide = hn::CappedTag<double, kMostLanes>;
using Vector = hn::Vec<Wide>;
inline constexpr Wide kWide;
inline constexpr int kWidth = hn::MaxLanes(kWide);

HWY_INLINE Vector load(const double* from) {
  return hn::LoadU(kWide, from);
}
HWY_INLINE void store(Vector value, double* to) {
  hn::StoreU(value, kWide, to);
}
HWY_INLINE Vector splat(double value) {
  return hn::Set(kWide, value);
}
/// first, first + 1, ...
HWY_INLINE Vector row_numbers(int first) {
  alignas(64) static constexpr double kSteps[kMostLanes] = {0, 1, 2, 3, 4, 5, 6, 7};
  return hn::Add(load(kSteps), splat(first));
}
HWY_INLINE double largest_lane(Vector value) {
  return hn::GetLane(hn::MaxOfLanes(kWide, value));
}
HWY_INLINE double sum_of_lanes(Vector value) {
  return hn::GetLane(hn::SumOfLanes(kWide, value));
}

/// One row of a block of kBlockColumns interleaved vectors.
struct BlockRow {
  static constexpr int kParts = kBlockColumns / kWidth;
  Vector parts[kParts];

  static HWY_INLINE BlockRow zero() {
    BlockRow row;
    for (Vector& part : row.parts) part = hn::Zero(kWide);
    return row;
  }
  static HWY_INLINE BlockRow at(const double* block, std::ptrdiff_t index) {
    BlockRow row;
    for (int p = 0; p < kParts; ++p)
      row.parts[p] = load(block + index * kBlockColumns + p * kWidth);
    return row;
  }
  HWY_INLINE void put(double* block, std::ptrdiff_t index) const {
    for (int p = 0; p < kParts; ++p) store(parts[p], block + index * kBlockColumns + p * kWidth);
  }
  /// This row less a multiple of another.
  [[nodiscard]] HWY_INLINE BlockRow minus(double factor, const BlockRow& other) const {
    BlockRow row;
    for (int p = 0; p < kParts; ++p)
      row.parts[p] = hn::NegMulAdd(splat(factor), other.parts[p], parts[p]);
    return row;
  }
};

/// The entries of `value`, which holds the rows from `first` on, that lie in rows from `row` on.
HWY_INLINE Vector from_row_on(int row, int first, Vector value) {
  alignas(64) static constexpr std::uint64_t kMasks[2 * kMostLanes] = {
      0, 0, 0, 0, 0, 0, 0, 0, ~0ULL, ~0ULL, ~0ULL, ~0ULL, ~0ULL, ~0ULL, ~0ULL, ~0ULL};
  const std::uint64_t* mask = kMasks + kMostLanes - std::clamp(row - first, 0, kMostLanes);
  return hn::And(value, hn::BitCast(kWide, hn::LoadU(hn::RebindToUnsigned<Wide>(), mask)));
}

/// Zero, as a value that the compiler cannot see. It would turn a short loop that stores zeros into
/// a call of memset, which takes longer than the loop.
HWY_INLINE double hidden_zero() {
  static const volatile double kZero = 0;
  return kZero;
}

/// Calls work(n), where n is `size`, from 1 to kTile, as a constant that loops can be unrolled by.
template <class Work>
HWY_INLINE auto with_tile_size(int size, Work work) {
  static_assert(kTile == 4);
  if (size >= 4) return work(std::integral_constant<int, 4>());
  if (size == 3) return work(std::integral_constant<int, 3>());
  if (size == 2) return work(std::integral_constant<int, 2>());
  return work(std::integral_constant<int, 1>());
}

/// Copies the first `columns` columns of a triangle to the layout of kernels/front_factors.hpp.
/// Each must be zero from the start of its diagonal entry's vector down to that entry. If there are
/// `factors`, column j is multiplied by factors[2 j].
HWY_INLINE void store_triangle(const double* from, std::ptrdiff_t stride, int order, int columns,
                               double* to, const double* factors = nullptr) {
  const int rows = padded(order, kWidth);
  for (int j = 0; j < columns; ++j, from += stride) {
    int i = j & -kTile & -kWidth;
    for (; i < (j & -kWidth); i += kWidth, to += kWidth) store(hn::Zero(kWide), to);
    const Vector factor = splat(factors == nullptr ? 1 : factors[2 * j]);
    for (; i < rows; i += kWidth, to += kWidth) store(hn::Mul(load(from + i), factor), to);
  }
}

}  // namespace tricycle::detail::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
