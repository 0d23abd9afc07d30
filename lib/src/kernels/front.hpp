#pragma once

#include <cstddef>
#include <span>

#include "core/memory.hpp"
#include "core/stage_pattern.hpp"

namespace tricycle::detail {

/// Entries to add into a front. In a symmetric piece each also stands for its mirror image.
struct SparsePiece {
  std::span<const Position> positions;
  Strided<const double> values;
  bool symmetric = true;
};

/// A square column-major matrix to add into a front; if symmetric, its lower triangle.
struct DensePiece {
  const double* values = nullptr;
  int order = 0;
  int stride = 0;
  bool symmetric = true;

  [[nodiscard]] const double* column(int j) const { return values + std::ptrdiff_t{j} * stride; }
  /// Copies it to `target` with stride `order`, and returns the copy.
  DensePiece pack(double* target) const;
};

/// A dense matrix that pieces are summed into and that is then partly factored. Column-major, with
/// columns padded to whole SIMD vectors. A symmetric front holds its lower triangle.
class Front {
 public:
  Front();

  /// Makes it a zero matrix.
  void reset(int order, bool symmetric);
  /// Variable v of a piece goes to row and column places[v].
  void add(const SparsePiece& piece, const int* places);
  void add(const DensePiece& piece, const int* places);

  [[nodiscard]] int order() const { return order_; }
  [[nodiscard]] int stride() const { return stride_; }
  [[nodiscard]] bool symmetric() const { return symmetric_; }
  [[nodiscard]] double* column(int j) { return data_.data() + std::ptrdiff_t{j} * stride_; }
  /// The rows and columns from `first` on.
  [[nodiscard]] DensePiece trailing(int first) const {
    return {data_.data() + std::ptrdiff_t{first} * (stride_ + 1), order_ - first, stride_,
            symmetric_};
  }

 private:
  void add_ascending(const DensePiece& piece, const int* places);

  RawVector<double> data_;
  RawVector<int> run_ends_;
  int width_;
  int order_ = 0;
  int stride_ = 0;
  bool symmetric_ = true;
};

}  // namespace tricycle::detail
