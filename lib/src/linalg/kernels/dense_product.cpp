#include "kernels/dense_product.hpp"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "kernels/dense_product.cpp"
#include <hwy/foreach_target.h>

#include "kernels/dense_simd-inl.hpp"

HWY_BEFORE_NAMESPACE();
namespace tricycle::detail::HWY_NAMESPACE {

/// A strip of L is three vectors high. AVX-512 has 32 registers, and the narrower sets 16.
constexpr int kStripRows = 3 * kWidth;
constexpr int kStripColumns = kWidth == 8 ? 8 : 4;

/// Adds the products -l w^T of `depth` columns to a tile of C that is held in registers.
template <int kVectors, int kColumns>
HWY_INLINE void accumulate(Vector (&tile)[kColumns][kVectors], int depth, const double* l,
                           std::ptrdiff_t l_stride, const double* w, std::ptrdiff_t w_stride) {
#pragma GCC unroll 2
  for (int p = 0; p < depth; ++p, l += l_stride, w += w_stride) {
    Vector column[kVectors];
    for (int v = 0; v < kVectors; ++v) column[v] = load(l + v * kWidth);
    for (int j = 0; j < kColumns; ++j) {
      const Vector factor = splat(w[j]);
      for (int v = 0; v < kVectors; ++v) tile[j][v] = hn::NegMulAdd(column[v], factor, tile[j][v]);
    }
  }
}

template <int kVectors, int kColumns>
HWY_INLINE void subtract_in_place(int depth, const double* l, const double* w,
                                  std::ptrdiff_t stride, const double* from, double* to) {
  Vector tile[kColumns][kVectors];
  for (int j = 0; j < kColumns; ++j) {
    for (int v = 0; v < kVectors; ++v) tile[j][v] = load(from + j * stride + v * kWidth);
  }
  accumulate(tile, depth, l, stride, w, stride);
  for (int j = 0; j < kColumns; ++j) {
    for (int v = 0; v < kVectors; ++v) store(tile[j][v], to + j * stride + v * kWidth);
  }
}

/// The rows from `top` to `bottom`, both multiples of kWidth, of the columns from `first` on.
template <int kColumns>
HWY_NOINLINE void subtract_columns(const OuterProduct& product, int first, int top, int bottom,
                                   const double* from, double* to) {
  const auto [l, all_w, depth, stride, coming] = product;
  const double* w = all_w + first;
  int i = top;
  if constexpr (kColumns == 1) {
    for (; i + 8 * kWidth <= bottom; i += 8 * kWidth)
      subtract_in_place<8, 1>(depth, l + i, w, stride, from + i, to + i);
  }
  // Four vectors go as two and two, since one alone would wait for its own results.
  for (; i + 3 * kWidth <= bottom && i + 4 * kWidth != bottom; i += 3 * kWidth) {
    coming->step();
    subtract_in_place<3, kColumns>(depth, l + i, w, stride, from + i, to + i);
  }
  coming->step();
  for (; i + 2 * kWidth <= bottom; i += 2 * kWidth)
    subtract_in_place<2, kColumns>(depth, l + i, w, stride, from + i, to + i);
  if (i < bottom) subtract_in_place<1, kColumns>(depth, l + i, w, stride, from + i, to + i);
}

HWY_INLINE void subtract_few(const OuterProduct& product, int first, int last, int top, int order,
                             const double* from, double* to) {
  with_tile_size(last - first, [&](auto columns) HWY_ATTR {
    subtract_columns<columns>(product, first, top & -kWidth, padded(order, kWidth), from, to);
  });
}

void outer_tile(const OuterProduct& product, const Trapezoid& region, const double* from,
                double* to) {
  subtract_few(product, region.first, region.last, region.first, region.order, from, to);
}

/// C is likely to be far away in memory, so it is asked for first and used last.
template <int kVectors>
HWY_INLINE void subtract_packed(int depth, const double* l, const double* w, double* c,
                                std::ptrdiff_t stride) {
  Vector tile[kStripColumns][kVectors];
  for (int j = 0; j < kStripColumns; ++j) {
    for (int i = 0; i < kVectors * kWidth; i += kMostLanes) __builtin_prefetch(c + j * stride + i);
    for (int v = 0; v < kVectors; ++v) tile[j][v] = hn::Zero(kWide);
  }
  accumulate(tile, depth, l, kStripRows, w, kStripColumns);
  for (int j = 0; j < kStripColumns; ++j) {
    for (int v = 0; v < kVectors; ++v) {
      double* target = c + j * stride + v * kWidth;
      store(hn::Add(load(target), tile[j][v]), target);
    }
  }
}

/// Copies the rows from `top` to `bottom` into strips of kRows, each of them column after column.
template <int kRows>
HWY_INLINE void pack(const double* from, std::ptrdiff_t stride, int depth, int top, int bottom,
                     double* strips) {
  for (int i = top; i < bottom; i += kRows) {
    const double* source = from + i;
    for (int p = 0; p < depth; ++p, source += stride, strips += kRows) {
      for (int v = 0; v < kRows; v += kWidth) {
        if (i + v < bottom) store(load(source + v), strips + v);
      }
    }
  }
}

/// The strips of L that hold the rows from `top` to `bottom`, against one strip of W. The rows
/// before `start` are left out.
HWY_NOINLINE void subtract_strips(int depth, const double* strips, int top, int start, int bottom,
                                  const double* w, double* c, std::ptrdiff_t stride,
                                  ComingArrays& coming) {
  for (int i = start; i < bottom;) {
    coming.step();
    const int skipped = (i - top) % kStripRows;
    const double* l = strips + std::ptrdiff_t{i - top - skipped} * depth + skipped;
    const int rows = std::min(kStripRows - skipped, bottom - i);
    if (rows == 3 * kWidth) {
      subtract_packed<3>(depth, l, w, c + i, stride);
    } else if (rows == 2 * kWidth) {
      subtract_packed<2>(depth, l, w, c + i, stride);
    } else {
      subtract_packed<1>(depth, l, w, c + i, stride);
    }
    i += rows;
  }
}

constexpr int kBlockRows = 240;

/// The rows from `top` to `bottom` of a region, for which W has been packed.
HWY_NOINLINE void subtract_rows(int depth, Strided<const double> l, const double* w_strips,
                                const Trapezoid& region, int top, int bottom, Strided<double> c,
                                double* l_strips, ComingArrays& coming) {
  const auto [first, last, order, lower] = region;
  pack<kStripRows>(l.data, l.stride, depth, top, bottom, l_strips);
  for (int j = first; j < (lower ? std::min(last, bottom) : last); j += kStripColumns) {
    subtract_strips(depth, l_strips, top, lower ? std::max(top, j & -kWidth) : top, bottom,
                    w_strips + std::ptrdiff_t{j - first} * depth, c.column(j), c.stride, coming);
  }
}

/// The region has a whole number of strips of columns.
void subtract_large(int depth, Strided<const double> l, Strided<const double> w,
                    const Trapezoid& region, Strided<double> c, RawVector<double>& packed,
                    ComingArrays& coming, ThreadPool& threads) {
  constexpr Index kLeastProductsInShare = 500000;
  constexpr int kBlocksInShare = 4;
  const int start = region.first & -kWidth;
  const int end = padded(region.order, kWidth);
  const int columns = region.last - region.first;
  const Index area = Index{columns} * (end - start - (region.lower ? columns / 2 : 0));
  const int shares =
      std::min(threads.running(), threads.pieces(area * depth, kLeastProductsInShare));
  const std::size_t block_size = static_cast<std::size_t>(kBlockRows) * depth;
  const std::size_t l_size = block_size * (shares > 1 ? threads.running() : 1);
  double* l_strips = room_for(packed, l_size + static_cast<std::size_t>(columns) * depth);
  double* w_strips = l_strips + l_size;
  pack<kStripColumns>(w.data, w.stride, depth, region.first, region.last, w_strips);
  if (shares == 1) {
    for (int top = start; top < end; top += kBlockRows) {
      subtract_rows(depth, l, w_strips, region, top, std::min(end, top + kBlockRows), c, l_strips,
                    coming);
    }
    return;
  }
  const int strips = (end - start - 1) / (kBlocksInShare * shares * kStripRows) + 1;
  const int height = std::min(kBlockRows, strips * kStripRows);
  const int blocks = (end - start - 1) / height + 1;
  // The lowest blocks of a triangle are the widest, and go first.
  threads.run(blocks, [&](int block, int thread) {
    const int top = start + (blocks - 1 - block) * height;
    ComingArrays nothing;
    subtract_rows(depth, l, w_strips, region, top, std::min(end, top + height), c,
                  l_strips + thread * block_size, nothing);
  });
}

void block_outer(const ProductShape& shape, Strided<const double> l, Strided<const double> w,
                 Strided<double> c, RawVector<double>& packed, ThreadPool& threads) {
  ComingArrays nothing;
  subtract_large(shape.depth, l, w,
                 {0, padded(shape.columns, kStripColumns), shape.rows, shape.lower}, c, packed,
                 nothing, threads);
}

void outer(const OuterProduct& product, const Trapezoid& region, double* c,
           RawVector<double>& packed, ThreadPool& threads) {
  // Packing pays if L does not fit the first-level cache, and is read often enough.
  constexpr int kFitsCache = 3000;
  constexpr int kFewColumns = 32;
  const auto [first, last, order, lower] = region;
  int j = first;
  if ((order - first) * product.depth > kFitsCache && last - first > kFewColumns) {
    j = last - (last - first) % kStripColumns;
    subtract_large(product.depth, {product.l, product.stride}, {product.w, product.stride},
                   {first, j, order, lower}, {c, product.stride}, packed, *product.coming, threads);
  }
  for (; j < last; j += kTile) {
    double* column = c + j * product.stride;
    subtract_few(product, j, last, lower ? j : first, order, column, column);
  }
}

}  // namespace tricycle::detail::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace tricycle::detail {

HWY_EXPORT(outer);
HWY_EXPORT(outer_tile);
HWY_EXPORT(block_outer);

void subtract_block_outer(const ProductShape& shape, Strided<const double> l,
                          Strided<const double> w, Strided<double> c, RawVector<double>& packed) {
  subtract_block_outer(shape, l, w, c, packed, ThreadPool::serial());
}

void subtract_block_outer(const ProductShape& shape, Strided<const double> l,
                          Strided<const double> w, Strided<double> c, RawVector<double>& packed,
                          ThreadPool& threads) {
  if (shape.depth > 0) HWY_DYNAMIC_DISPATCH(block_outer)(shape, l, w, c, packed, threads);
}

void subtract_outer(const OuterProduct& product, const Trapezoid& region, double* c,
                    RawVector<double>& packed, ThreadPool& threads) {
  HWY_DYNAMIC_DISPATCH(outer)(product, region, c, packed, threads);
}

void subtract_outer_tile(const OuterProduct& product, const Trapezoid& region, const double* from,
                         double* to) {
  HWY_DYNAMIC_DISPATCH(outer_tile)(product, region, from, to);
}

}  // namespace tricycle::detail
#endif
