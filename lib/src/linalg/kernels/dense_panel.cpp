#include "kernels/dense_panel.hpp"

#include <cmath>

#include "kernels/lookahead.hpp"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "kernels/dense_panel.cpp"
#include <hwy/foreach_target.h>

#include "kernels/quad_simd-inl.hpp"

HWY_BEFORE_NAMESPACE();
namespace tricycle::detail::HWY_NAMESPACE {

/// Calls visit(number of columns, first column, first row, the columns indexed by row, what to
/// advance for each kTile rows).
template <class Visit>
HWY_INLINE void for_each_tile(const DensePanel& panel, const double* values, Visit visit) {
  values += panel.offset;
  for (int j = 0; j < panel.columns; values += kTile * panel.stride(j), j += kTile) {
    with_tile_size(panel.columns - j, [&](auto size) HWY_ATTR {
      const double* columns[kTile] = {};
      for (int c = 0; c < size; ++c) columns[c] = values + c * panel.stride(j) - panel.top(j);
      visit(size, j, panel.top(j), columns,
            Lookahead(values + kTile * panel.stride(j) + Lookahead::kDistance));
    });
  }
}

/// Adds to the sizes of up to kTile lines.
HWY_INLINE void merge(LineSize* lines, int size, const Quad& largest, const Quad& sums) {
  double found[2][kTile];
  largest.put(found[0]);
  sums.put(found[1]);
  for (int i = 0; i < kTile; ++i) {
    if (i == size) break;
    lines[i] = {std::max(lines[i].largest, found[0][i]), lines[i].sum + found[1][i]};
  }
}

void measure(const ScaledPanels& matrix, LineSize* rows, LineSize* columns,
             RawVector<double>& work) {
  for (const DensePanel panel : matrix.panels) {
    const int height = padded(panel.rows, kTile);
    double* scales = room_for(work, 3 * static_cast<std::size_t>(height));
    double* largest = scales + height;
    double* sums = largest + height;
    for (int i = 0; i < height; i += kTile) {
      Quad::up_to(matrix.row_scales + panel.row + i, panel.rows - i).put(scales + i);
      Quad::all(hidden_zero()).put(largest + i);
      Quad::all(hidden_zero()).put(sums + i);
    }
    for_each_tile(panel, matrix.values,
                  [&](auto size, int j, int top, auto entries, Lookahead ahead) HWY_ATTR {
                    Quad factors[kTile], in_column[kTile], down_column[kTile];
                    for (int c = 0; c < kTile; ++c) {
                      in_column[c] = down_column[c] = Quad::all(0);
                      if (c < size)
                        factors[c] = Quad::all(matrix.column_scales[panel.column + j + c]);
                    }
                    for (int i = top; i < height; i += kTile) {
                      ahead.forward();
                      Quad in_row = Quad::at(largest + i);
                      Quad along_row = Quad::at(sums + i);
                      for (int c = 0; c < size; ++c) {
                        const Quad sizes =
                            (Quad::at(entries[c] + i) * Quad::at(scales + i) * factors[c]).abs();
                        in_row = in_row.max(sizes);
                        along_row = along_row + sizes;
                        in_column[c] = in_column[c].max(sizes);
                        down_column[c] = down_column[c] + sizes;
                      }
                      in_row.put(largest + i);
                      along_row.put(sums + i);
                    }
                    transpose(in_column);
                    transpose(down_column);
                    merge(columns + panel.column + j, size,
                          in_column[0].max(in_column[1]).max(in_column[2].max(in_column[3])),
                          (down_column[0] + down_column[1]) + (down_column[2] + down_column[3]));
                  });
    for (int i = 0; i < panel.rows; i += kTile)
      merge(rows + panel.row + i, panel.rows - i, Quad::at(largest + i), Quad::at(sums + i));
  }
}

/// The products with a panel, with its transpose, or with both. The vectors are scaled on their way
/// in and out, so that the entries need not be.
template <bool kDirect, bool kTransposed>
HWY_INLINE void subtract_one(const ScaledPanels& matrix, const DensePanel& panel, const double* x,
                             double* r, RawVector<double>& work) {
  const int height = padded(panel.rows, kTile);
  double* known = room_for(work, 2 * static_cast<std::size_t>(height));
  double* products = known + height;
  const double* row_scales = matrix.row_scales + panel.row;
  const double* column_scales = matrix.column_scales + panel.column;
  for (int i = 0; i < height; i += kTile) {
    if (kDirect) Quad::all(hidden_zero()).put(products + i);
    if (!kTransposed) continue;
    (Quad::up_to(row_scales + i, panel.rows - i) * Quad::up_to(x + panel.row + i, panel.rows - i))
        .put(known + i);
  }
  for_each_tile(panel, matrix.values,
                [&](auto size, int j, int top, auto entries, Lookahead ahead) HWY_ATTR {
                  Quad factors[kTile], sums[kTile];
                  for (int c = 0; c < kTile; ++c) {
                    sums[c] = Quad::all(0);
                    if (c < size)
                      factors[c] = Quad::all(column_scales[j + c] * x[panel.column + j + c]);
                  }
                  for (int i = top; i < height; i += kTile) {
                    ahead.forward();
                    Quad product = kDirect ? Quad::at(products + i) : Quad::all(0);
                    for (int c = 0; c < size; ++c) {
                      const Quad part = Quad::at(entries[c] + i);
                      if (kDirect) product = product.plus(part, factors[c]);
                      if (kTransposed) sums[c] = sums[c].plus(part, Quad::at(known + i));
                    }
                    if (kDirect) product.put(products + i);
                  }
                  if (!kTransposed) return;
                  transpose(sums);
                  double found[kTile];
                  ((sums[0] + sums[1]) + (sums[2] + sums[3])).put(found);
                  for (int c = 0; c < size; ++c)
                    r[panel.column + j + c] -= column_scales[j + c] * found[c];
                });
  for (int i = 0; kDirect && i < panel.rows; ++i) r[panel.row + i] -= row_scales[i] * products[i];
}

void subtract_vector(const ScaledPanels& matrix, bool transposed, const double* x, double* r,
                     RawVector<double>& work) {
  for (const DensePanel& panel : matrix.panels) {
    if (panel.triangular) {
      subtract_one<true, true>(matrix, panel, x, r, work);
    } else if (transposed) {
      subtract_one<false, true>(matrix, panel, x, r, work);
    } else {
      subtract_one<true, false>(matrix, panel, x, r, work);
    }
  }
}

/// For a block there is enough work in each entry to scale it, a tile at a time, into `work`.
void subtract_blocks(const ScaledPanels& matrix, bool transposed, VectorBlocks x, double* r,
                     RawVector<double>& work) {
  for (const DensePanel& panel : matrix.panels) {
    const int height = panel.rows;
    double* scaled = room_for(work, static_cast<std::size_t>(kTile) * height);
    const double* row_scales = matrix.row_scales + panel.row;
    for_each_tile(panel, matrix.values,
                  [&](auto size, int j, int top, auto entries, Lookahead ahead) HWY_ATTR {
                    const int first = panel.column + j;
                    for (int i = top; i < height; i += kTile) ahead.forward();
                    for (int c = 0; c < size; ++c) {
                      const double factor = matrix.column_scales[first + c];
                      double* __restrict target = scaled + c * height;
                      for (int i = top; i < height; ++i)
                        target[i] = entries[c][i] * row_scales[i] * factor;
                    }
                    for (int block = 0; block < x.count; ++block) {
                      const double* known = x[block];
                      double* result = r + block * x.stride;
                      BlockRow held[kTile];
                      if (panel.triangular || !transposed) {
                        for (int c = 0; c < size; ++c) held[c] = BlockRow::at(known, first + c);
#pragma GCC unroll 2
                        for (int i = top; i < height; ++i) {
                          BlockRow sum = BlockRow::at(result, panel.row + i);
                          for (int c = 0; c < size; ++c)
                            sum = sum.minus(scaled[c * height + i], held[c]);
                          sum.put(result, panel.row + i);
                        }
                      }
                      if (!panel.triangular && !transposed) continue;
                      for (int c = 0; c < size; ++c) held[c] = BlockRow::at(result, first + c);
#pragma GCC unroll 2
                      for (int i = top; i < height; ++i) {
                        const BlockRow row = BlockRow::at(known, panel.row + i);
                        for (int c = 0; c < size; ++c)
                          held[c] = held[c].minus(scaled[c * height + i], row);
                      }
                      for (int c = 0; c < size; ++c) held[c].put(result, first + c);
                    }
                  });
  }
}

}  // namespace tricycle::detail::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace tricycle::detail {

HWY_EXPORT(measure);
HWY_EXPORT(subtract_vector);
HWY_EXPORT(subtract_blocks);

void measure_panels(const ScaledPanels& matrix, LineSize* rows, LineSize* columns,
                    RawVector<double>& work) {
  HWY_DYNAMIC_DISPATCH(measure)(matrix, rows, columns, work);
}

void subtract_panels(const ScaledPanels& matrix, bool transposed, const double* x, double* r,
                     RawVector<double>& work) {
  HWY_DYNAMIC_DISPATCH(subtract_vector)(matrix, transposed, x, r, work);
}

void subtract_panels_block(const ScaledPanels& matrix, bool transposed, VectorBlocks x, double* r,
                           RawVector<double>& work) {
  HWY_DYNAMIC_DISPATCH(subtract_blocks)(matrix, transposed, x, r, work);
}

}  // namespace tricycle::detail
#endif
