// Assembling a front of a sweep over dense blocks. Its rows are those of two stages, in order, so
// nothing needs an index, and each entry of the front is written only once where it can be.
#include "kernels/front.hpp"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "kernels/front_sweep.cpp"
#include <hwy/foreach_target.h>

#include "kernels/quad_simd-inl.hpp"

HWY_BEFORE_NAMESPACE();
namespace tricycle::detail::HWY_NAMESPACE {

/// Writes kColumns columns of the front: zeros, except where the panel has entries. Row `first` of
/// the matrix is row 0 of the front, and of the panel.
template <int kColumns>
HWY_INLINE void write_columns(Front& front, int column, const ScaledPanels& matrix,
                              const DensePanel& panel, int first) {
  const std::ptrdiff_t stride = front.stride();
  const int bottom = padded(front.order(), std::max(kWidth, kTile));
  double* to = front.column(column);
  const Quad zero = Quad::all(hidden_zero());
  const auto clear = [&](int begin, int end) HWY_ATTR {
    for (int i = begin; i < end; i += kTile) {
      for (int c = 0; c < kColumns; ++c) zero.put(to + c * stride + i);
    }
  };
  const int top = front.symmetric() ? column & -kMostLanes : 0;
  const int j = first + column - panel.column;
  if (j >= panel.columns) return clear(top, bottom);

  const std::ptrdiff_t length = panel.stride(j);
  const double* from = matrix.values + panel.place(0, j);
  const double* row_scales = matrix.row_scales + panel.row;
  Quad scales[kColumns];
  for (int c = 0; c < kColumns; ++c)
    scales[c] = Quad::all(matrix.column_scales[first + column + c]);
  const auto write = [&](int i, const Quad& of_rows) HWY_ATTR {
    for (int c = 0; c < kColumns; ++c)
      (Quad::at(from + c * length + i) * of_rows * scales[c]).put(to + c * stride + i);
  };
  int i = panel.top(j);
  clear(top, i);
  for (; i + kTile <= panel.rows; i += kTile) write(i, Quad::at(row_scales + i));
  if (i < panel.rows) write(i, Quad::up_to(row_scales + i, panel.rows - i));
  clear(padded(panel.rows, kTile), bottom);
}

void assemble_in_order(Front& front, const SweepPieces& pieces) {
  const ScaledPanels& matrix = pieces.matrix;
  const DensePiece& left = pieces.left;
  const int first = pieces.first;
  const DensePanel main = matrix.panels[0];
  const DensePanel beside = matrix.panels.back();
  const int order = front.order();
  for (int j = 0; j < order;) {
    const bool in_main = j < main.columns;
    const int columns = std::min(kTile, (in_main ? main.columns : order) - j);
    with_tile_size(columns, [&](auto size) HWY_ATTR {
      write_columns<size>(front, j, matrix, in_main ? main : beside, first);
    });
    j += columns;
  }

  const std::ptrdiff_t stride = front.stride();
  double* a = front.column(0);
  const int whole = left.order & -kTile;
  for (int j = 0; j < left.order; j += kTile) {
    with_tile_size(left.order - j, [&](auto size) HWY_ATTR {
      const double* from = left.column(j);
      double* to = a + j * stride;
      // In a symmetric front this also sums whatever lies above the diagonal of the tile.
      for (int i = left.symmetric ? j : 0; i < whole; i += kTile) {
        for (int c = 0; c < size; ++c)
          (Quad::at(to + c * stride + i) + Quad::at(from + c * left.stride + i))
              .put(to + c * stride + i);
      }
      for (int i = whole; i < left.order; ++i) {
        for (int c = 0; c < size; ++c) to[c * stride + i] += from[c * left.stride + i];
      }
    });
  }
  for (int j = 0; j < main.columns; ++j) a[j * (stride + 1)] += pieces.diagonal[j];
}

/// Writes runs of rows into kColumns columns of a front.
template <int kColumns>
struct ColumnWriter {
  double* to;
  std::ptrdiff_t stride;

  /// Row i of column c becomes four(i, c), or one(i, c) at the end of the run.
  template <class Four, class One>
  HWY_INLINE void write(int begin, int end, Four four, One one) const {
    int i = begin;
    for (; i + kTile <= end; i += kTile) {
      for (int c = 0; c < kColumns; ++c) four(i, c).put(to + c * stride + i);
    }
    for (; i < end; ++i) {
      for (int c = 0; c < kColumns; ++c) to[c * stride + i] = one(i, c);
    }
  }

  HWY_INLINE void clear(int begin, int end) const {
    const double zero = hidden_zero();
    write(
        begin, end, [&](int, int) HWY_ATTR { return Quad::all(zero); },
        [&](int, int) { return zero; });
  }

  /// From the tile of a panel that begins at column j. Its row i + shift goes to row i.
  HWY_INLINE void copy(int begin, int end, const ScaledPanels& matrix, const DensePanel& panel,
                       int j, int shift) const {
    const double* from = matrix.values + panel.place(0, j);
    const std::ptrdiff_t length = panel.stride(j);
    const double* row_scales = matrix.row_scales + panel.row;
    double scales[kColumns];
    std::copy_n(matrix.column_scales + panel.column + j, kColumns, scales);
    write(
        begin, end,
        [&](int i, int c) HWY_ATTR {
          return Quad::at(from + c * length + i + shift) * Quad::at(row_scales + i + shift) *
                 Quad::all(scales[c]);
        },
        [&](int i, int c) {
          return from[c * length + i + shift] * row_scales[i + shift] * scales[c];
        });
  }

  /// Row `row` + c of a symmetric panel goes to column c, from row `begin` down.
  HWY_INLINE void copy_rows(int begin, const ScaledPanels& matrix, const DensePanel& panel,
                            int row) const {
    const double* of_rows = matrix.row_scales + panel.row + row;
    const double* of_columns = matrix.column_scales + panel.column;
    int j = 0;
    for (; kColumns == kTile && j + kTile <= panel.columns; j += kTile) {
      const double* from = matrix.values + panel.place(row, j);
      Quad tile[kTile];
      for (int k = 0; k < kTile; ++k)
        tile[k] =
            Quad::at(from + k * panel.stride(j)) * Quad::at(of_rows) * Quad::all(of_columns[j + k]);
      transpose(tile);
      for (int c = 0; c < kColumns; ++c) tile[c].put(to + c * stride + begin + j);
    }
    for (; j < panel.columns; ++j) {
      const double* from = matrix.values + panel.place(row, j);
      for (int c = 0; c < kColumns; ++c)
        to[c * stride + begin + j] = from[c] * of_rows[c] * of_columns[j];
    }
  }
};

/// The pivots are a stage, whose block has come with what the front before left. The rest is the
/// stage before it, whose panels these are:
///
///     | left  L |         from the panels        | D  U |
///     |  U    D |                                | L    |
void assemble_in_reverse(Front& front, const SweepPieces& pieces) {
  const ScaledPanels& matrix = pieces.matrix;
  const DensePiece left = pieces.left;
  const DensePanel main = matrix.panels[0];
  const bool symmetric = front.symmetric();
  const int order = front.order();
  const int pivots = left.order;
  const int bottom = padded(order, std::max(kWidth, kTile));
  for (int j = 0; j < pivots; j += kTile) {
    with_tile_size(pivots - j, [&](auto size) HWY_ATTR {
      const ColumnWriter<size> columns{front.column(j), front.stride()};
      const double* from = left.column(j);
      if (symmetric) columns.clear(j & -kMostLanes, j);
      columns.write(
          symmetric ? j : 0, pivots,
          [&](int i, int c) HWY_ATTR { return Quad::at(from + c * left.stride + i); },
          [&](int i, int c) { return from[c * left.stride + i]; });
      for (int c = 0; c < size; ++c) front.column(j + c)[j + c] += pieces.diagonal[j + c];
      symmetric ? columns.copy_rows(pivots, matrix, main, main.columns + j)
                : columns.copy(pivots, order, matrix, matrix.panels[1], j, -pivots);
      columns.clear(order, bottom);
    });
  }
  for (int j = 0; j < main.columns; j += kTile) {
    with_tile_size(main.columns - j, [&](auto size) HWY_ATTR {
      const ColumnWriter<size> columns{front.column(pivots + j), front.stride()};
      symmetric ? columns.clear((pivots + j) & -kMostLanes, pivots + j)
                : columns.copy(0, pivots, matrix, main, j, main.columns);
      columns.copy(pivots + main.top(j), order, matrix, main, j, -pivots);
      columns.clear(order, bottom);
    });
  }
}

}  // namespace tricycle::detail::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace tricycle::detail {

HWY_EXPORT(assemble_in_order);
HWY_EXPORT(assemble_in_reverse);

void Front::assemble_sweep(const SweepPieces& pieces, double* storage) {
  const DensePanel& main = pieces.matrix.panels[0];
  take_storage(main.rows, main.triangular, storage);
  pieces.first == main.row ? HWY_DYNAMIC_DISPATCH(assemble_in_order)(*this, pieces)
                           : HWY_DYNAMIC_DISPATCH(assemble_in_reverse)(*this, pieces);
}

}  // namespace tricycle::detail
#endif
