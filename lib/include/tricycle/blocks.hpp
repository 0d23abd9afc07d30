#pragma once

#include <mpi.h>

#include <span>
#include <string>
#include <vector>

#include "tricycle/stages.hpp"
#include "tricycle/triplets.hpp"

namespace tricycle {

namespace detail {
class BlockList;
class Communicator;
}  // namespace detail

/// This rank's part when `stages` stages are shared out evenly. Not collective.
StageRange share_stages(MPI_Comm comm, int stages);

/// One rank's blocks of a block-tridiagonal matrix. Nothing here is collective.
///
///     | A00 A01         |    Stages are numbered over all ranks, and rows and columns within
///     | A10 A11 A12     |    their block. A rank may add to block (i, j) if it owns stage i or
///     |     A21 A22 ... |    stage j. Duplicate entries add up.
class Blocks {
 public:
  /// This rank owns the stages from `first_stage` on, one per element of `sizes` (possibly none).
  Blocks(int first_stage, std::vector<int> sizes, Symmetry symmetry = Symmetry::symmetric);

  /// Adds one entry to block (row_stage, column_stage).
  void add(int row_stage, int column_stage, int row, int column, double value);

  /// Adds a dense block stored by rows, `columns` values a row. Of a diagonal block of a symmetric
  /// matrix only the lower triangle is read. If such blocks make up most of the matrix, it is
  /// stored and factored block by block, with no index for each entry.
  void add_dense(int row_stage, int column_stage, int columns, std::span<const double> values);

  /// The values in the order they were added, as BlockTridiagonalMatrix::set_values takes them.
  [[nodiscard]] std::span<double> values() { return values_; }
  [[nodiscard]] std::span<const double> values() const { return values_; }

 private:
  friend class BlockTridiagonalMatrix;
  struct Place {
    static constexpr int kLowerTriangle = 0;  ///< As `columns`.
    int row_stage, column_stage, row, column, rows, columns;
  };

  [[nodiscard]] detail::BlockList checked(const detail::Communicator& comm) const;

  int first_stage_;
  std::vector<int> sizes_;
  Symmetry symmetry_;
  std::vector<Place> places_;
  std::vector<double> values_;
  std::string fault_;
};

}  // namespace tricycle
