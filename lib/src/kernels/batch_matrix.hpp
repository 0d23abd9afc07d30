// Scaling and multiplying a batch of stages, laid out as for the lanes kernel.
#pragma once

#include <span>
#include <vector>

#include "core/stage_pattern.hpp"

namespace tricycle::detail {

/// A stage's entries by row, with both triangles of a symmetric pattern.
struct StageRows {
  struct Item {
    int entry;
    int column;
  };
  std::vector<int> starts;
  std::vector<Item> items;

  StageRows() = default;
  StageRows(const StagePattern& pattern, bool transposed);
};

/// The values of a batch of stages of one pattern.
struct BatchMatrix {
  const StageRows* rows;
  int width;
  const double* values;

  /// y_i = max_j |a_ij| x_j
  void largest_in_rows(const double* x, double* y) const;
  /// y_i = sum_j |a_ij|
  void sum_rows(double* y) const;
  /// y = b - A x
  void residual(const double* b, const double* x, double* y) const;
};

/// a_ij *= r_i c_j
void scale_batch(std::span<const Position> entries, int width, const double* r, const double* c,
                 double* values);

// The vectors below are a whole number of SIMD vectors long.

/// One step of Ruiz's iteration: divides each scale by the power of two nearest to the square root
/// of largest * scale, where that is not zero. Returns the largest factor, or its inverse.
double improve_scales(std::span<const double> largest, double* scales);

/// The infinity norm; infinity if there is a NaN.
double largest_size(std::span<const double> x);

}  // namespace tricycle::detail
