#include "kernels/inverse_tiles.hpp"

#include <cmath>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "kernels/inverse_tiles.cpp"
#include <hwy/foreach_target.h>

#include "kernels/quad_simd-inl.hpp"

HWY_BEFORE_NAMESPACE();
namespace tricycle::detail::HWY_NAMESPACE {

/// As many vectors of a tile as fit the registers.
constexpr int kTallestTile = kWidth == 8 ? 4 : 3;

HWY_INLINE void transpose_inline(int rows, int columns, Strided<const double> from,
                                 Strided<double> to) {
  int j = 0;
  for (; j + kTile <= columns; j += kTile) {
    int i = 0;
    for (; i + kTile <= rows; i += kTile) {
      Quad tile[kTile];
      for (int c = 0; c < kTile; ++c) tile[c] = Quad::at(from.column(j + c) + i);
      transpose(tile);
      for (int r = 0; r < kTile; ++r) tile[r].put(to.column(i + r) + j);
    }
    for (; i < rows; ++i) {
      for (int c = 0; c < kTile; ++c) to.column(i)[j + c] = from.column(j + c)[i];
    }
  }
  for (; j < columns; ++j) {
    for (int i = 0; i < rows; ++i) to.column(i)[j] = from.column(j)[i];
  }
}

void transpose_in_bands(int rows, int columns, Strided<const double> from, Strided<double> to) {
  constexpr int kBand = 32;
  for (int i = 0; i < rows; i += kBand)
    transpose_inline(std::min(kBand, rows - i), columns, from.from(i, 0), to.from(0, i));
}

void gather_by_tiles(int size, Strided<const double> from, const int* rows, const int* columns,
                     Strided<double> to) {
  const hn::Rebind<std::int32_t, Wide> indices;
  const auto steps = hn::Iota(indices, 0);
  for (int j = 0; j < size; j += kTile) {
    with_tile_size(size - j, [&](auto tile) HWY_ATTR {
      const double* sources[tile];
      for (int c = 0; c < tile; ++c) sources[c] = from.column(columns[j + c]);
      const Strided<double> target = to.from(0, j);
      for (int i = 0; i < size; i += kWidth) {
        const int end = std::min(i + kWidth, size);
        const int first = rows[i];
        if (end - i == kWidth &&
            hn::AllTrue(indices, hn::Eq(hn::LoadU(indices, rows + i),
                                        hn::Add(steps, hn::Set(indices, first))))) {
          for (int c = 0; c < tile; ++c) store(load(sources[c] + first), target.column(c) + i);
          continue;
        }
        for (int k = i; k < end; ++k) {
          const int row = rows[k];
          for (int c = 0; c < tile; ++c) target.column(c)[k] = sources[c][row];
        }
      }
    });
  }
}

/// Z(i, c) -= Z(i, k) L(k, c) for all k from c + 1 to `end`, in kVectors vectors of rows and the
/// kSize columns from j on.
template <int kVectors, int kSize>
HWY_INLINE void substitute_rows(const double* const (&l)[kSize], int j, int end,
                                Strided<double> z) {
  Vector sums[kSize][kVectors];
  for (int c = 0; c < kSize; ++c) {
    for (int v = 0; v < kVectors; ++v) sums[c][v] = load(z.column(j + c) + v * kWidth);
  }
  const double* known = z.column(j + kSize);
#pragma GCC unroll 2
  for (int k = j + kSize; k < end; ++k, known += z.stride) {
    Vector column[kVectors];
    for (int v = 0; v < kVectors; ++v) column[v] = load(known + v * kWidth);
    for (int c = 0; c < kSize; ++c) {
      const Vector factor = splat(l[c][k]);
      for (int v = 0; v < kVectors; ++v) sums[c][v] = hn::NegMulAdd(column[v], factor, sums[c][v]);
    }
  }
  for (int c = kSize - 1; c >= 0; --c) {
    for (int v = 0; v < kVectors; ++v) {
      for (int k = kSize - 1; k > c; --k)
        sums[c][v] = hn::NegMulAdd(sums[k][v], splat(l[c][j + k]), sums[c][v]);
      store(sums[c][v], z.column(j + c) + v * kWidth);
    }
  }
}

/// The same for the vectors that hold the rows from `top` to `bottom`.
template <int kSize>
HWY_NOINLINE void substitute_tile(const StoredColumns& triangle, int j, int end, int top,
                                  int bottom, Strided<double> z) {
  const double* l[kSize];
  for (int c = 0; c < kSize; ++c) l[c] = triangle.column(j + c);
  int i = top & -kWidth;
  int vectors = (padded(bottom, kWidth) - i) / kWidth;
  // One vector is not left over, since alone it would wait for its own results.
  for (; vectors >= kTallestTile && vectors != kTallestTile + 1; vectors -= kTallestTile) {
    substitute_rows<kTallestTile>(l, j, end, z.from(i, 0));
    i += kTallestTile * kWidth;
  }
  if (kTallestTile > 3 && vectors >= 3) {
    substitute_rows<3>(l, j, end, z.from(i, 0));
    i += 3 * kWidth;
    vectors -= 3;
  }
  for (; vectors >= 2; vectors -= 2, i += 2 * kWidth) substitute_rows<2>(l, j, end, z.from(i, 0));
  if (vectors > 0) substitute_rows<1>(l, j, end, z.from(i, 0));
}

void divide_in_bands(const StoredColumns& triangle, int pivots, int first, int bottom,
                     Strided<double> z) {
  constexpr int kBand = kTallestTile * kWidth;
  for (int top = first & -kWidth; top < bottom; top += kBand) {
    for (int j = (pivots - 1) & -kTile; j >= 0; j -= kTile) {
      with_tile_size(pivots - j, [&](auto size) HWY_ATTR {
        substitute_tile<size>(triangle, j, pivots, top, std::min(top + kBand, bottom), z);
      });
    }
  }
}

/// Subtracts Z(j + r, k) L(k, j + c), for the k below the tile, from corner[c][r].
template <int kSize>
HWY_INLINE void subtract_from_corner(const StoredColumns& triangle, int j, int order,
                                     Strided<const double> z, double (&corner)[kSize][kTile]) {
  const double* l[kSize];
  Quad even[kSize];
  Quad odd[kSize];
  for (int c = 0; c < kSize; ++c) {
    l[c] = triangle.column(j + c);
    even[c] = odd[c] = Quad::all(0);
  }
  const auto add = [&](Quad(&sums)[kSize], int k) HWY_ATTR {
    const Quad rows = Quad::at(z.column(k) + j);
    for (int c = 0; c < kSize; ++c) sums[c] = sums[c].plus(rows, Quad::all(l[c][k]));
  };
  int k = j + kSize;
  for (; k + 1 < order; k += 2) {
    add(even, k);
    add(odd, k + 1);
  }
  if (k < order) add(even, k);
  for (int c = 0; c < kSize; ++c)
    Quad::at(corner[c]).plus(even[c] + odd[c], Quad::all(-1)).put(corner[c]);
}

/// The recurrence for the kSize columns and rows from j on.
template <int kSides, int kSize>
HWY_INLINE void invert_tile(const std::array<StoredColumns, 2>& triangles, int j, int order,
                            const FrontInverse& z) {
  const int below = j + kSize;
  double corners[kSides][kSize][kTile];
  for (int side = 0; side < kSides; ++side) {
    const Strided<double> own = z.sides[side];
    for (int c = 0; c < kSize; ++c) Quad::at(own.column(j + c) + j).put(corners[side][c]);
    if (below == order) continue;
    substitute_tile<kSize>(triangles[side], j, order, below, order, own);
    transpose_inline(order - below, kSize, own.from(below, j), z.sides[1 - side].from(j, below));
  }
  for (int side = 0; side < kSides; ++side)
    subtract_from_corner<kSize>(triangles[side], j, order, z.sides[side], corners[side]);

  for (int c = kSize - 1; c >= 0; --c) {
    // The diagonal entry comes last, and from side 0 alone, since it needs the rest of its row.
    for (int r = kSize - 1; r >= c; --r) {
      for (int side = 0; side < kSides && (side == 0 || r > c); ++side) {
        const double* l = triangles[side].column(j + c) + j;
        double value = corners[side][c][r];
        for (int k = kSize - 1; k > c; --k) value -= corners[side][k][r] * l[k];
        corners[side][c][r] = corners[kSides - 1 - side][r][c] = value;
      }
    }
  }
  for (int side = 0; side < kSides; ++side) {
    for (int c = 0; c < kSize; ++c) {
      for (int r = 0; r < kSize; ++r) z.sides[side].column(j + c)[j + r] = corners[side][c][r];
    }
  }
}

void invert_by_tiles(const std::array<StoredColumns, 2>& triangles, int pivots, int order,
                     const FrontInverse& z) {
  for (int j = (pivots - 1) & -kTile; j >= 0; j -= kTile) {
    with_tile_size(pivots - j, [&](auto size) HWY_ATTR {
      z.count() == 1 ? invert_tile<1, size>(triangles, j, order, z)
                     : invert_tile<2, size>(triangles, j, order, z);
    });
  }
}

TermSums sum_terms(const ScaledTerms& terms, int length, double* sums, double* sizes) {
  const auto [a, row_scales, column_scale, z] = terms;
  Vector sum = hn::Zero(kWide);
  Vector size = hn::Zero(kWide);
  int i = 0;
  for (; i + kWidth <= length; i += kWidth) {
    const Vector term = load(a + i) * load(row_scales + i) * splat(column_scale) * load(z + i);
    store(load(sums + i) + term, sums + i);
    store(load(sizes + i) + hn::Abs(term), sizes + i);
    sum += term;
    size += hn::Abs(term);
  }
  TermSums total{sum_of_lanes(sum), sum_of_lanes(size)};
  for (; i < length; ++i) {
    const double term = a[i] * row_scales[i] * column_scale * z[i];
    sums[i] += term;
    sizes[i] += std::abs(term);
    total.sum += term;
    total.size += std::abs(term);
  }
  return total;
}

}  // namespace tricycle::detail::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace tricycle::detail {

HWY_EXPORT(transpose_in_bands);
HWY_EXPORT(gather_by_tiles);
HWY_EXPORT(divide_in_bands);
HWY_EXPORT(invert_by_tiles);
HWY_EXPORT(sum_terms);

TermSums add_terms(const ScaledTerms& terms, int length, double* sums, double* sizes) {
  return HWY_DYNAMIC_DISPATCH(sum_terms)(terms, length, sums, sizes);
}

void copy_transposed(int rows, int columns, Strided<const double> from, Strided<double> to) {
  HWY_DYNAMIC_DISPATCH(transpose_in_bands)(rows, columns, from, to);
}

void gather_square(int size, Strided<const double> from, const int* rows, const int* columns,
                   Strided<double> to) {
  HWY_DYNAMIC_DISPATCH(gather_by_tiles)(size, from, rows, columns, to);
}

void divide_by_triangle(const StoredColumns& triangle, int pivots, int top, int bottom,
                        Strided<double> z) {
  HWY_DYNAMIC_DISPATCH(divide_in_bands)(triangle, pivots, top, bottom, z);
}

void run_recurrence(const std::array<StoredColumns, 2>& triangles, int pivots, int order,
                    const FrontInverse& z) {
  HWY_DYNAMIC_DISPATCH(invert_by_tiles)(triangles, pivots, order, z);
}

}  // namespace tricycle::detail
#endif
