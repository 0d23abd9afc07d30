// Dense vector operations, compiled once per instruction set. Columns are padded to whole vectors.
#if defined(TRICYCLE_KERNELS_DENSE_SIMD_INL) == defined(HWY_TARGET_TOGGLE)
#ifdef TRICYCLE_KERNELS_DENSE_SIMD_INL
#undef TRICYCLE_KERNELS_DENSE_SIMD_INL
#else
#define TRICYCLE_KERNELS_DENSE_SIMD_INL
#endif

#include <hwy/highway.h>

#include <cstddef>

#include "kernels/blas.hpp"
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

/// C -= L W^T on a tile of kVectors vectors by kColumns columns, held in registers.
template <int kVectors, int kColumns>
HWY_INLINE void subtract_tile(int depth, const double* l, std::ptrdiff_t ldl, const double* w,
                              std::ptrdiff_t ldw, double* c, std::ptrdiff_t ldc) {
  Vector tile[kColumns][kVectors];
  for (int j = 0; j < kColumns; ++j) {
    for (int v = 0; v < kVectors; ++v) tile[j][v] = load(c + j * ldc + v * kWidth);
  }
  for (int p = 0; p < depth; ++p, l += ldl, w += ldw) {
    Vector column[kVectors];
    for (int v = 0; v < kVectors; ++v) column[v] = load(l + v * kWidth);
    for (int j = 0; j < kColumns; ++j) {
      const Vector factor = splat(w[j]);
      for (int v = 0; v < kVectors; ++v) tile[j][v] = hn::NegMulAdd(column[v], factor, tile[j][v]);
    }
  }
  for (int j = 0; j < kColumns; ++j) {
    for (int v = 0; v < kVectors; ++v) store(tile[j][v], c + j * ldc + v * kWidth);
  }
}

/// C -= L W^T on kColumns columns of `rows` rows, a whole number of vectors.
template <int kColumns>
HWY_INLINE void subtract_columns(int rows, int depth, const double* l, std::ptrdiff_t ldl,
                                 const double* w, std::ptrdiff_t ldw, double* c,
                                 std::ptrdiff_t ldc) {
  int i = 0;
  if constexpr (kColumns == 1) {
    for (; i + 8 * kWidth <= rows; i += 8 * kWidth) {
      subtract_tile<8, 1>(depth, l + i, ldl, w, ldw, c + i, ldc);
    }
  }
  for (; i + 3 * kWidth <= rows; i += 3 * kWidth) {
    subtract_tile<3, kColumns>(depth, l + i, ldl, w, ldw, c + i, ldc);
  }
  if (i + 2 * kWidth == rows) subtract_tile<2, kColumns>(depth, l + i, ldl, w, ldw, c + i, ldc);
  if (i + kWidth == rows) subtract_tile<1, kColumns>(depth, l + i, ldl, w, ldw, c + i, ldc);
}

/// C -= L W^T on the lower triangle of rows and columns first, ..., last - 1. All three pointers
/// are to row 0. Rows up to the next whole vector past `last` are updated too.
inline void subtract_triangle(int first, int last, int depth, const double* l, int ldl,
                              const double* w, int ldw, double* c, int ldc) {
  // Below this order, the packing that BLAS does costs more than it gains.
  constexpr int kBlasFrom = 160;
  if (last - first > kBlasFrom) {
    const int middle = ((first + last) / 2) & -kMostLanes;
    subtract_triangle(first, middle, depth, l, ldl, w, ldw, c, ldc);
    blas::subtract_product('T', last - middle, middle - first, depth, l + middle, ldl, w + first,
                           ldw, c + middle + std::ptrdiff_t{first} * ldc, ldc);
    subtract_triangle(middle, last, depth, l, ldl, w, ldw, c, ldc);
    return;
  }
  const int bottom = padded(last, kWidth);
  for (int j = first; j < last;) {
    const int top = j & -kWidth;
    double* corner = c + top + std::ptrdiff_t{j} * ldc;
    if (j % 4 == 0 && j + 4 <= last) {
      subtract_columns<4>(bottom - top, depth, l + top, ldl, w + j, ldw, corner, ldc);
      j += 4;
    } else {
      subtract_columns<1>(bottom - top, depth, l + top, ldl, w + j, ldw, corner, ldc);
      ++j;
    }
  }
}

}  // namespace tricycle::detail::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
