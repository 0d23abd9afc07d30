// Assembling a front of a forward sweep over dense blocks. Its rows are those of the matrix, in
// order, so nothing needs an index, and each entry of the front is written only once where it can
// be.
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
  const auto& [matrix, first, diagonal, left] = pieces;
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
  for (int j = 0; j < main.columns; ++j) a[j * (stride + 1)] += diagonal[j];
}

}  // namespace tricycle::detail::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace tricycle::detail {

HWY_EXPORT(assemble_in_order);

void Front::assemble_sweep(const SweepPieces& pieces, double* storage) {
  const DensePanel& main = pieces.matrix.panels[0];
  take_storage(main.rows, main.triangular, storage);
  HWY_DYNAMIC_DISPATCH(assemble_in_order)(*this, pieces);
}

}  // namespace tricycle::detail
#endif
