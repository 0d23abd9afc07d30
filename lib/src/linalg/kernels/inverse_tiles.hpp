// The SIMD kernels behind kernels/front_inverse.hpp. They take kTile columns at a time, and read
// the multipliers where the factorization stored them.
#pragma once

#include "kernels/front_inverse.hpp"

namespace tricycle::detail {

/// Calls visit(j, start) for each column of a triangle that is laid out as in
/// kernels/front_factors.hpp. Its entry in row i is number start + i.
template <class Visit>
void for_each_stored_column(int order, int columns, Visit visit) {
  const int width = simd_width();
  std::ptrdiff_t start = 0;
  for (int j = 0; j < columns; ++j) {
    const int top = j & -kTile & -width;
    visit(j, start - top);
    start += padded(order, width) - top;
  }
}

/// A unit lower triangle from row and column `first` on, which is a multiple of kMostLanes.
struct StoredColumns {
  const double* const* columns;
  int first = 0;

  [[nodiscard]] const double* column(int j) const { return columns[first + j] + first; }
};

/// to = from^T, where `from` has the given shape.
void copy_transposed(int rows, int columns, Strided<const double> from, Strided<double> to);

/// Multiplies the first `pivots` columns of z, in the rows from `top` to `bottom`, by the inverse
/// of the triangle's leading block. It may change the entries that complete those rows to vectors.
void divide_by_triangle(const StoredColumns& triangle, int pivots, int top, int bottom,
                        Strided<double> z);

/// Takahashi's recurrence for the first `pivots` columns and rows of Z, with one triangle for each
/// side. At first those columns hold D^-1 from the diagonal down, less any terms from beyond
/// `order`.
void run_recurrence(const std::array<StoredColumns, 2>& triangles, int pivots, int order,
                    const FrontInverse& z);

/// The products (a[i] row_scales[i] column_scale) z[i].
struct ScaledTerms {
  const double* a;
  const double* row_scales;
  double column_scale;
  const double* z;
};
struct TermSums {
  double sum, size;
};
/// Adds each term to sums[i] and its size to sizes[i], and returns the totals of both.
TermSums add_terms(const ScaledTerms& terms, int length, double* sums, double* sizes);

}  // namespace tricycle::detail
