#include "kernels/dense_panel.hpp"

#include <cmath>

#include "kernels/lookahead.hpp"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "kernels/dense_panel.cpp"
#include <hwy/foreach_target.h>

#include "kernels/quad_simd-inl.hpp"

HWY_BEFORE_NAMESPACE();
namespace tricycle::detail::HWY_NAMESPACE {

/// Adds to a panel, and notes any sum that is not finite: times zero, that makes a NaN.
class PatchAdder {
 public:
  HWY_INLINE PatchAdder() : faults_(Quad::all(0)) {}
  HWY_INLINE void add(double value, double* target) { fault_ += (*target += value) * 0; }
  HWY_INLINE Quad add(const Quad& values, double* target) {
    const Quad sum = Quad::at(target) + values;
    sum.put(target);
    return sum * Quad::all(0);
  }
  HWY_INLINE void note(const Quad& faults) { faults_ = faults_ + faults; }
  [[nodiscard]] HWY_INLINE bool all_finite() const {
    double faults[kTile];
    faults_.put(faults);
    return fault_ + faults[0] + faults[1] + faults[2] + faults[3] == 0;
  }

 private:
  double fault_ = 0;
  Quad faults_;
};

bool add_to_columns(const PanelPatch& patch, const double* given, const DensePanel& panel,
                  double* values) {
  PatchAdder adder;
  for (int i = 0; i < patch.source.lines; ++i) {
    const double* source = given + patch.source.start_of(i);
    double* target = values + panel.place(patch.row, patch.column + i);
    int j = 0;
    for (; j + kTile <= patch.source.length; j += kTile)
      adder.note(adder.add(Quad::at(source + j), target + j));
    for (; j < patch.source.length; ++j) adder.add(source[j], target + j);
  }
  return adder.all_finite();
}

bool patch_in(const PanelPatch& patch, const double* given, const DensePanel& panel,
              double* values) {
  if (patch.to_columns) return add_to_columns(patch, given, panel, values);
  // A band of this many rows is read side by side, and fills whole cache lines of each column.
  constexpr int kBand = 32;
  const bool triangle = patch.source.triangle;
  PatchAdder adder;
  // A small panel is followed by the next, which is about to be cleared.
  Lookahead next_panel(values + panel.end() + Lookahead::kDistance + (patch.row > 0 ? panel.columns * (panel.columns + kTile) / (panel.triangular ? 2 : 1) : 0));
  for (int band = 0; band < patch.source.lines; band += kBand) {
    const int end = std::min(patch.source.lines, band + kBand);
    Lookahead next_band(given + patch.source.start_of(end) + Lookahead::kDistance);
    const double* rows[kBand];
    for (int i = band; i < end; ++i) rows[i - band] = given + patch.source.start_of(i);
    for (int j = 0; j < (triangle ? end : patch.source.length); j += kTile) {
      const int width = std::min(kTile, patch.source.length - j);
      double* targets[kTile];
      for (int c = 0; c < kTile; ++c)
        targets[c] = values + panel.place(patch.row, patch.column + j + std::min(c, width - 1));
      int i = triangle ? std::max(band, j) : band;
      for (; width == kTile && i + kTile <= end; i += kTile) {
        next_band.forward();
        next_panel.forward();
        // Past the end of a short row of a triangle lies the next row, which is masked out.
        Quad tile[kTile];
        for (int k = 0; k < kTile; ++k) tile[k] = Quad::at(rows[i - band + k] + j);
        transpose(tile);
        for (int c = 1; c < kTile && triangle && i == j; ++c) tile[c] = tile[c].from_place_on(c);
        for (int c = 0; c < kTile; ++c) tile[c] = adder.add(tile[c], targets[c] + i);
        adder.note((tile[0] + tile[1]) + (tile[2] + tile[3]));
      }
      for (; i < end; ++i) {
        for (int c = 0; c < width && !(triangle && j + c > i); ++c)
          adder.add(rows[i - band][j + c], targets[c] + i);
      }
    }
  }
  return adder.all_finite();
}

/// Calls visit(number of columns, first column, first row, the columns indexed by row, what to
/// advance for each kTile rows).
template <class Visit>
HWY_INLINE void for_each_tile(const DensePanel& panel, const double* values, Visit visit) {
  values += panel.offset;
  for (int j = 0; j < panel.columns; values += kTile * panel.stride(j), j += kTile) {
    with_tile_size(panel.columns - j, [&](auto size) HWY_ATTR {
      const double* columns[kTile] = {};
      for (int c = 0; c < size; ++c) columns[c] = values + c * panel.stride(j) - panel.top(j);
      visit(size, j, panel.top(j), columns, Lookahead(values + kTile * panel.stride(j) + Lookahead::kDistance));
    });
  }
}

HWY_INLINE void merge(LineSize& line, double largest, double sum) {
  line = {std::max(line.largest, largest), line.sum + sum};
}

void measure(const ScaledPanels& matrix, LineSize* rows, LineSize* columns,
             RawVector<double>& work) {
  for (const DensePanel& panel : matrix.panels) {
    const int height = padded(panel.rows, kTile);
    double* scales = room_for(work, 3 * static_cast<std::size_t>(height));
    double* largest = scales + height;
    double* sums = largest + height;
    for (int i = height - kTile; i < 3 * height; i += kTile) Quad::all(0).put(scales + i);
    for (int i = 0; i < panel.rows; ++i) scales[i] = matrix.row_scales[panel.row + i];
    for_each_tile(panel, matrix.values, [&](auto size, int j, int top, auto entries, Lookahead ahead) HWY_ATTR {
      Quad factors[kTile], in_column[kTile], down_column[kTile];
      for (int c = 0; c < kTile; ++c) {
        in_column[c] = down_column[c] = Quad::all(0);
        if (c < size) factors[c] = Quad::all(matrix.column_scales[panel.column + j + c]);
      }
      for (int i = top; i < height; i += kTile) {
        ahead.forward();
        Quad in_row = Quad::at(largest + i);
        Quad along_row = Quad::at(sums + i);
        for (int c = 0; c < size; ++c) {
          const Quad sizes = (Quad::at(entries[c] + i) * Quad::at(scales + i) * factors[c]).abs();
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
      double found[2][kTile];
      in_column[0].max(in_column[1]).max(in_column[2].max(in_column[3])).put(found[0]);
      ((down_column[0] + down_column[1]) + (down_column[2] + down_column[3])).put(found[1]);
      for (int c = 0; c < size; ++c) merge(columns[panel.column + j + c], found[0][c], found[1][c]);
    });
    for (int i = 0; i < panel.rows; ++i) merge(rows[panel.row + i], largest[i], sums[i]);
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
  for (int i = height - kTile; i < (kDirect ? 2 : 1) * height; i += kTile) Quad::all(0).put(known + i);
  for (int i = 0; kTransposed && i < panel.rows; ++i) known[i] = row_scales[i] * x[panel.row + i];
  for_each_tile(panel, matrix.values, [&](auto size, int j, int top, auto entries, Lookahead ahead) HWY_ATTR {
    Quad factors[kTile], sums[kTile];
    for (int c = 0; c < kTile; ++c) {
      sums[c] = Quad::all(0);
      if (c < size) factors[c] = Quad::all(column_scales[j + c] * x[panel.column + j + c]);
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
    for (int c = 0; c < size; ++c) r[panel.column + j + c] -= column_scales[j + c] * found[c];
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
    for_each_tile(panel, matrix.values, [&](auto size, int j, int top, auto entries, Lookahead ahead) HWY_ATTR {
      const int first = panel.column + j;
      for (int i = top; i < height; i += kTile) ahead.forward();
      for (int c = 0; c < size; ++c) {
        const double factor = matrix.column_scales[first + c];
        double* __restrict target = scaled + c * height;
        for (int i = top; i < height; ++i) target[i] = entries[c][i] * row_scales[i] * factor;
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
            for (int c = 0; c < size; ++c) sum = sum.minus(scaled[c * height + i], held[c]);
            sum.put(result, panel.row + i);
          }
        }
        if (!panel.triangular && !transposed) continue;
        for (int c = 0; c < size; ++c) held[c] = BlockRow::at(result, first + c);
#pragma GCC unroll 2
        for (int i = top; i < height; ++i) {
          const BlockRow row = BlockRow::at(known, panel.row + i);
          for (int c = 0; c < size; ++c) held[c] = held[c].minus(scaled[c * height + i], row);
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

HWY_EXPORT(patch_in);
HWY_EXPORT(measure);
HWY_EXPORT(subtract_vector);
HWY_EXPORT(subtract_blocks);

bool add_patch(const PanelPatch& patch, const double* given, const DensePanel& panel,
               double* values) {
  return HWY_DYNAMIC_DISPATCH(patch_in)(patch, given, panel, values);
}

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
