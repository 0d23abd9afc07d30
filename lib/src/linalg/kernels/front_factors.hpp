// The factors of one front, P A = L D U with unit triangles, and the substitutions with them. For a
// symmetric front U is L^T and P is the identity. A solve takes 2 flops for each entry of L and U.
//
// L and U^T are stored alike, so one pair of kernels serves both forms and their transposes. The
// columns come in tiles of kTile. Those of a tile all begin at the SIMD vector that holds the
// tile's first diagonal entry, and end with the last whole vector; the diagonal and all above it
// are zero:
//
//     | 0 0 |          two tiles of two columns each
//     | x 0 |
//     | x x | 0 0 |
//     | x x | x 0 |
//     | x x | x x |
#pragma once

#include <cstddef>
#include <cstdint>

#include "core/memory.hpp"
#include "kernels/pivots.hpp"
#include "kernels/simd.hpp"

namespace tricycle::detail {

/// Where factors live until the next factorization.
struct FactorStore {
  Arena<double> reals;
  Arena<int> integers;

  void reset() {
    reals.reset();
    integers.reset();
  }
};

/// How many numbers hold the first `columns` columns of a triangle, for vectors of `width` numbers.
inline std::size_t triangle_size(int order, int columns, int width) {
  std::size_t size = 0;
  for (int j = 0; j < columns; j += kTile) {
    size += static_cast<std::size_t>(padded(order, width) - (j & -width)) *
            std::min(kTile, columns - j);
  }
  return size;
}

/// The substitutions act on a vector in pivot order, padded with zeros to whole SIMD vectors.
struct FrontFactors {
  int order = 0;
  int eliminated = 0;
  /// L and U^T, each `size` numbers long. They are the same array if the front is symmetric.
  const double* lower = nullptr;
  const double* upper = nullptr;
  std::size_t size = 0;
  /// The diagonal and subdiagonal of D^-1, interleaved.
  const double* inverse = nullptr;
  /// P, as the row that is exchanged with each row in turn; null for the identity.
  const int* row_exchanges = nullptr;
  /// The largest term that the factorization subtracted from any entry.
  double growth = 0;

  /// Applies D^-1 L^-1 P. The tail becomes the right-hand side of the Schur complement. Returns the
  /// largest |y_j (D^-1 y)_j|, where y = L^-1 P x. If `transposed`, U^T stands for P^T L.
  double forward(double* x, bool transposed = false) const;
  /// Given the solution of the Schur complement in the tail, finds the eliminated unknowns.
  void backward(double* x, bool transposed = false) const;
  /// The same for kBlockColumns interleaved vectors, whose rows are x[kBlockColumns * rows[i]].
  void forward_block(const int* rows, double* x, bool transposed = false) const;
  void backward_block(const int* rows, double* x, bool transposed = false) const;
  /// For symmetric factors, one step of the probe that kernels/probe.hpp describes.
  double probe(double* x, std::uint64_t seed) const;
  void multiply_into(SignedLog& determinant) const;
};

}  // namespace tricycle::detail
