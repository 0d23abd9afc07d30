// Dense blocks of a matrix, stored without indices, and the passes over them.
//
// A panel is a rectangle of a rank's matrix, by columns that are padded with zeros to a multiple of
// kTile rows. A stage of a symmetric chain is one triangular panel: its diagonal block on top of
// the coupling to the next stage, with each tile of columns cut off above its diagonal tile. A
// stage of a general chain is that rectangle whole, and another for the coupling above the
// diagonal:
//
//     | D   |        | D | U |
//     | L   |        | L |
//
// The diagonal of the matrix is kept with the sparse entries, and is zero here. The values are
// never scaled in place, since the caller's matrix and its solvers share them.
#pragma once

#include <cstddef>
#include <span>

#include "core/memory.hpp"
#include "kernels/simd.hpp"
#include "kernels/sparse_passes.hpp"

namespace tricycle::detail {

struct DensePanel {
  /// The first row and column, and how many there are.
  int row, rows, column, columns;
  /// Whether it begins on the diagonal of a symmetric matrix, and stands for its mirror image too.
  bool triangular;
  std::size_t offset;

  /// The first stored row of the tile that begins at column j, and the length of its columns.
  [[nodiscard]] int top(int j) const { return triangular ? j : 0; }
  [[nodiscard]] int stride(int j) const { return padded(rows, kTile) - top(j); }
  /// Where entry (i, j) is, counted from the panel's corner. It is linear in i.
  [[nodiscard]] std::ptrdiff_t place(int i, int j) const {
    const std::ptrdiff_t tile = j & -kTile;
    const std::ptrdiff_t cut_off = triangular ? tile * (tile - kTile) / 2 : 0;
    return static_cast<std::ptrdiff_t>(offset) + tile * padded(rows, kTile) - cut_off +
           (j - tile) * stride(j & -kTile) + i - top(j & -kTile);
  }
  /// The working storage that any pass over it needs.
  [[nodiscard]] std::size_t work_size() const { return std::size_t{kTile} * padded(rows, kTile); }
  [[nodiscard]] std::size_t end() const {
    return columns == 0 ? offset : place(padded(rows, kTile), columns - 1);
  }
};

/// The panels of a matrix R A C, where `values` are those of A.
struct ScaledPanels {
  std::span<const DensePanel> panels;
  const double* values = nullptr;
  const double* row_scales = nullptr;
  const double* column_scales = nullptr;

  /// Calls visit(row, column, value) for each stored entry off the diagonal.
  template <class Visit>
  void for_each_entry(Visit visit) const {
    for (const DensePanel& panel : panels) {
      for (int j = 0; j < panel.columns; ++j) {
        const double* source = values + panel.place(0, j);
        const int column = panel.column + j;
        for (int i = panel.triangular ? j : 0, row = panel.row + i; i < panel.rows; ++i, ++row) {
          if (row != column)
            visit(row, column, source[i] * row_scales[row] * column_scales[column]);
        }
      }
    }
  }
};

/// Adds the panels' entries to the sizes that scale_and_measure found. `work` is working storage.
void measure_panels(const ScaledPanels& matrix, LineSize* rows, LineSize* columns,
                    RawVector<double>& work);

/// r -= A x, or A^T x, for one vector or for kBlockColumns interleaved ones.
void subtract_panels(const ScaledPanels& matrix, bool transposed, const double* x, double* r,
                     RawVector<double>& work);
void subtract_panels_block(const ScaledPanels& matrix, bool transposed, VectorBlocks x, double* r,
                           RawVector<double>& work);

}  // namespace tricycle::detail
