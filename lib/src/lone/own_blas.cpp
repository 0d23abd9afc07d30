// kernels/blas.hpp without a system BLAS.
//
// The product copies a block of A, small enough to stay in cache, into strips that are as high as a
// register tile. Each few columns of B are then copied too, and meet all the strips in turn.
#include <algorithm>
#include <cstddef>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "lone/own_blas.cpp"
#include <hwy/foreach_target.h>

#include "kernels/dense_simd-inl.hpp"

HWY_BEFORE_NAMESPACE();
namespace tricycle::detail::HWY_NAMESPACE {

constexpr int kTileVectors = 3;
constexpr int kTileRows = kTileVectors * kWidth;
/// AVX-512 has 32 registers, and the narrower instruction sets 16.
constexpr int kTileColumns = kWidth == 8 ? 8 : 4;
constexpr int kPackedRows = 96;
constexpr int kPackedDepth = 64;

/// Copies `rows` by `depth` entries of A into strips. The last strip is filled up with zeros.
void pack_strips(int rows, int depth, const double* a, std::ptrdiff_t lda, double* strips) {
  for (int top = 0; top < rows; top += kTileRows) {
    for (int p = 0; p < depth; ++p, strips += kTileRows) {
      const double* from = a + top + p * lda;
      if (top + kTileRows <= rows) {
        for (int i = 0; i < kTileRows; i += kWidth) store(load(from + i), strips + i);
      } else {
        std::fill(std::copy_n(from, rows - top, strips), strips + kTileRows, 0.0);
      }
    }
  }
}

/// C -= strip * panel^T, where C may be smaller than a tile.
void subtract_strip(int rows, int columns, int depth, const double* strip, const double* panel,
                    double* c, std::ptrdiff_t ldc) {
  if (rows == kTileRows && columns == kTileColumns) {
    subtract_tile<kTileVectors, kTileColumns>(depth, strip, kTileRows, panel, kTileColumns, c, ldc);
    return;
  }
  alignas(64) double tile[kTileColumns][kTileRows] = {};
  subtract_tile<kTileVectors, kTileColumns>(depth, strip, kTileRows, panel, kTileColumns,
                                            &tile[0][0], kTileRows);
  for (int j = 0; j < columns; ++j) {
    for (int i = 0; i < rows; ++i) c[i + j * ldc] += tile[j][i];
  }
}

/// C -= A B, where entry (p, j) of B is b[p * down + j * across].
void packed_product(int m, int n, int k, const double* a, std::ptrdiff_t lda, const double* b,
                    std::ptrdiff_t down, std::ptrdiff_t across, double* c, std::ptrdiff_t ldc) {
  alignas(64) double strips[kPackedRows * kPackedDepth];
  alignas(64) double panel[kPackedDepth][kTileColumns] = {};
  for (int first = 0; first < k; first += kPackedDepth) {
    const int depth = std::min(kPackedDepth, k - first);
    for (int top = 0; top < m; top += kPackedRows) {
      const int rows = std::min(kPackedRows, m - top);
      pack_strips(rows, depth, a + top + first * lda, lda, strips);
      for (int left = 0; left < n; left += kTileColumns) {
        const int columns = std::min(kTileColumns, n - left);
        for (int p = 0; p < depth; ++p) {
          const double* from = b + (first + p) * down + left * across;
          if (across == 1 && columns == kTileColumns) {
            for (int j = 0; j < kTileColumns; j += kWidth) store(load(from + j), &panel[p][j]);
          } else {
            for (int j = 0; j < columns; ++j) panel[p][j] = from[j * across];
          }
        }
        for (int i = 0; i < rows; i += kTileRows) {
          subtract_strip(std::min(kTileRows, rows - i), columns, depth, &strips[i * depth],
                         &panel[0][0], c + top + i + left * ldc, ldc);
        }
      }
    }
  }
}

}  // namespace tricycle::detail::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace tricycle::detail {

HWY_EXPORT(packed_product);

void blas::subtract_product(char transpose, int m, int n, int k, const double* a, int lda,
                            const double* b, int ldb, double* c, int ldc) {
  const int down = transpose == 'T' ? ldb : 1;
  const int across = transpose == 'T' ? 1 : ldb;
  HWY_DYNAMIC_DISPATCH(packed_product)(m, n, k, a, lda, b, down, across, c, ldc);
}

/// L is only as large as one panel of pivots, so plain substitution is enough.
void blas::solve_unit_lower(int m, int n, const double* l, int ldl, double* b, int ldb) {
  for (int j = 0; j < n; ++j, b += ldb) {
    const double* column = l;
    for (int p = 0; p < m; ++p, column += ldl) {
      const double known = b[p];
      for (int i = p + 1; i < m; ++i) b[i] -= column[i] * known;
    }
  }
}

}  // namespace tricycle::detail
#endif
