// Single passes over one rank's sparse matrix: scaling it, and multiplying by it.
#pragma once

#include <span>

#include "core/stage_pattern.hpp"
#include "core/thread_pool.hpp"
#include "kernels/sparse_shares.hpp"

namespace tricycle::detail {

/// Value i is the diagonal entry of row i, and value rows + e the entry at off_diagonal[e].
struct SparseMatrix {
  bool symmetric;
  int rows;
  std::span<const Position> off_diagonal;
  double* values;
  /// They cover the matrix, and run side by side.
  std::span<const SparseShare> shares;
  ThreadPool& threads;
};

/// The sizes of the entries in one row or column.
struct LineSize {
  double largest, sum;
};

/// a_ij *= r_i c_j, and measures the result. If `given` is set, the entries off the diagonal are
/// taken from there first. For a symmetric matrix, c is r and `columns` is `rows`.
void scale_and_measure(const SparseMatrix& matrix, Indexed given, const double* r, const double* c,
                       LineSize* rows, LineSize* columns);

/// Over all lines that are not empty: the extremes of the largest entry, and the largest sum.
struct LineExtremes {
  double smallest, largest, sum;
};
LineExtremes extremes_of(std::span<const LineSize> lines);

/// r = b - A x, or b - A^T x.
void subtract_product(const SparseMatrix& matrix, bool transposed, const double* b, const double* x,
                      double* r);
/// The same for kBlockColumns interleaved vectors.
void subtract_block_product(const SparseMatrix& matrix, bool transposed, const double* b,
                            const double* x, double* r);

/// Row i of kBlockColumns vectors that lie one after another becomes row slots[i] of two blocks,
/// times scales[slots[i]]; and the other way round.
void interleave_scaled(const double* vectors, std::span<const int> slots, const double* scales,
                       double* block, double* copy);
void separate_scaled(const double* block, std::span<const int> slots, const double* scales,
                     double* vectors);

/// The infinity norm; infinity if there is a NaN.
double largest_size(std::span<const double> x);
/// The same for each of kBlockColumns interleaved vectors. If there are `weights`, the norms with
/// each row multiplied by its weight, or divided by it, follow the others.
void largest_in_columns(std::span<const double> block, double* norms,
                        const double* weights = nullptr, bool divide = false);

}  // namespace tricycle::detail
