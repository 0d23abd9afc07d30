#pragma once

#include <cstddef>
#include <span>

#include "core/memory.hpp"
#include "core/stage_pattern.hpp"
#include "core/thread_pool.hpp"
#include "kernels/dense_panel.hpp"

namespace tricycle::detail {

/// Entries to add into a front. In a symmetric piece each also stands for its mirror image.
struct SparsePiece {
  std::span<const Position> positions;
  Indexed values;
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

/// What makes up the front of one stage in a sweep over dense blocks.
struct SweepPieces {
  /// Only the stage's own panels or, in a backward sweep, those of the stage that comes next.
  ScaledPanels matrix;
  /// The stage's first row, and its diagonal.
  int first;
  const double* diagonal;
  /// What the front before left on this stage.
  DensePiece left;
};

/// A dense matrix that pieces are summed into and that is then partly factored. Column-major, with
/// columns padded to whole SIMD vectors and tiles. A symmetric front holds its lower triangle.
class Front {
 public:
  /// Where kTile neighbouring rows of a piece go.
  struct Spread {
    int lowest, highest;
    /// If they stay neighbours, the end of the whole tiles that follow on from them; else 0.
    int run_end;
  };

  Front();

  /// They share the clearing of a large front, and the adding of a large dense piece.
  ThreadPool* threads = &ThreadPool::serial();

  /// How many numbers the storage of a front of this order must hold.
  [[nodiscard]] std::size_t size_for(int order) const;
  /// Makes it a zero matrix, in the given storage or else in its own.
  void reset(int order, bool symmetric, double* storage = nullptr);
  /// Makes it a thin front: of a matrix of this order, only the first `columns` columns, which the
  /// caller has put in `storage`. If it is not symmetric, the first `columns` rows follow there,
  /// each stored as a column, of which only the part beyond the first columns is used.
  void make_thin(int order, int columns, bool symmetric, double* storage);
  /// In place of `reset` and `add`.
  void assemble_sweep(const SweepPieces& pieces, double* storage);
  /// Variable v of a piece goes to row and column places[v].
  void add(const SparsePiece& piece, const int* places);
  void add(const DensePiece& piece, const int* places);
  /// The variables of a panel are the rows of its matrix.
  void add(const ScaledPanels& matrix, const DensePanel& panel, const int* places);

  [[nodiscard]] int order() const { return order_; }
  [[nodiscard]] int stride() const { return stride_; }
  [[nodiscard]] int stride_for(int order) const;
  /// How many columns are stored: all, unless the front is thin.
  [[nodiscard]] int columns() const { return columns_; }
  [[nodiscard]] bool symmetric() const { return symmetric_; }
  [[nodiscard]] double* column(int j) { return data_ + std::ptrdiff_t{j} * stride_; }
  /// The rows and columns from `first` on.
  [[nodiscard]] DensePiece trailing(int first) const {
    return {data_ + std::ptrdiff_t{first} * (stride_ + 1), order_ - first, stride_, symmetric_};
  }

 private:
  void take_storage(int order, bool symmetric, double* storage);
  void set_to_zero();

  RawVector<double> own_;
  double* data_ = nullptr;
  RawVector<Spread> spreads_;
  int width_;
  int order_ = 0;
  int columns_ = 0;
  int stride_ = 0;
  bool symmetric_ = true;
};

}  // namespace tricycle::detail
