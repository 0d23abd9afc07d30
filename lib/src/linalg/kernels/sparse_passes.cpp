#include "kernels/sparse_passes.hpp"

#include <cmath>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "kernels/sparse_passes.cpp"
#include <hwy/foreach_target.h>

#include "kernels/quad_simd-inl.hpp"

HWY_BEFORE_NAMESPACE();
namespace tricycle::detail::HWY_NAMESPACE {

HWY_INLINE void note(LineSize& line, double size) {
  const LineSize before = line;
  line = {before.largest > size ? before.largest : size, before.sum + size};
}

void scale(const SparseMatrix& matrix, Indexed given, const double* r, const double* c,
           LineSize* rows, LineSize* columns) {
  double* values = matrix.values;
  const int order = matrix.rows;
  for (int i = 0; i < order; ++i) {
    values[i] = values[i] * r[i] * c[i];
    rows[i] = {std::abs(values[i]), std::abs(values[i])};
  }
  if (columns != rows) std::copy_n(rows, order, columns);
  values += order;
  const std::span<const Position> positions = matrix.off_diagonal;
  for (std::size_t e = 0; e < positions.size(); ++e) {
    const auto [i, j] = positions[e];
    const double value = (given.data != nullptr ? given[e] : values[e]) * r[i] * c[j];
    values[e] = value;
    note(rows[i], std::abs(value));
    note(columns[j], std::abs(value));
  }
}

LineExtremes extremes(std::span<const LineSize> lines) {
  // The lines are read as plain numbers, so the even columns of a block hold the largest entries.
  constexpr int kLines = kBlockColumns / 2;
  BlockRow high = BlockRow::zero();
  BlockRow low;
  for (Vector& part : low.parts) part = splat(1);
  for (std::size_t i = 0; i + kLines <= lines.size(); i += kLines) {
    const BlockRow row = BlockRow::at(&lines[i].largest, 0);
    for (int p = 0; p < BlockRow::kParts; ++p) {
      high.parts[p] = hn::Max(high.parts[p], row.parts[p]);
      low.parts[p] =
          hn::Min(low.parts[p], hn::IfThenElse(row.parts[p] == splat(0), splat(1), row.parts[p]));
    }
  }
  double highs[kBlockColumns];
  double lows[kBlockColumns];
  high.put(highs, 0);
  low.put(lows, 0);
  LineExtremes found{1, 0, 0};
  const auto add = [&](double smallest, double largest, double sum) {
    found = {std::min(found.smallest, smallest), std::max(found.largest, largest),
             std::max(found.sum, sum)};
  };
  for (int c = 0; c < kBlockColumns; c += 2) add(lows[c], highs[c], highs[c + 1]);
  for (const auto [largest, sum] : lines.last(lines.size() % kLines))
    add(largest == 0 ? 1 : largest, largest, sum);
  return found;
}

void subtract(const SparseMatrix& matrix, bool transposed, const double* __restrict b,
              const double* __restrict x, double* __restrict r) {
  const double* __restrict value = matrix.values;
  const int order = matrix.rows;
  for (int i = 0; i < order; ++i) r[i] = b[i] - value[i] * x[i];
  value += order;
  if (matrix.symmetric) {
#pragma GCC unroll 2
    for (const auto [i, j] : matrix.off_diagonal) {
      r[i] -= *value * x[j];
      r[j] -= *value++ * x[i];
    }
  } else if (transposed) {
    for (const auto [i, j] : matrix.off_diagonal) r[j] -= *value++ * x[i];
  } else {
    for (const auto [i, j] : matrix.off_diagonal) r[i] -= *value++ * x[j];
  }
}

void subtract_block(const SparseMatrix& matrix, bool transposed, const double* b, const double* x,
                    double* r) {
  const double* value = matrix.values;
  for (int i = 0; i < matrix.rows; ++i)
    BlockRow::at(b, i).minus(*value++, BlockRow::at(x, i)).put(r, i);
  const bool direct = matrix.symmetric || !transposed;
  const bool mirrored = matrix.symmetric || transposed;
  for (const auto [i, j] : matrix.off_diagonal) {
    const double entry = *value++;
    if (direct) BlockRow::at(r, i).minus(entry, BlockRow::at(x, j)).put(r, i);
    if (mirrored) BlockRow::at(r, j).minus(entry, BlockRow::at(x, i)).put(r, j);
  }
}

void interleave(const double* vectors, std::span<const int> slots, const double* scales,
                double* block, double* copy) {
  const std::size_t rows = slots.size();
  std::size_t i = 0;
  for (; i + kTile <= rows; i += kTile) {
    for (int first = 0; first < kBlockColumns; first += kTile) {
      Quad tile[kTile];
      for (int c = 0; c < kTile; ++c) tile[c] = Quad::at(vectors + (first + c) * rows + i);
      transpose(tile);
      for (int k = 0; k < kTile; ++k) {
        const Index slot = slots[i + k];
        const Quad scaled = tile[k] * Quad::all(scales[slot]);
        scaled.put(block + slot * kBlockColumns + first);
        scaled.put(copy + slot * kBlockColumns + first);
      }
    }
  }
  for (; i < rows; ++i) {
    const Index start = Index{slots[i]} * kBlockColumns;
    for (int c = 0; c < kBlockColumns; ++c)
      block[start + c] = copy[start + c] = scales[slots[i]] * vectors[c * rows + i];
  }
}

void separate(const double* block, std::span<const int> slots, const double* scales,
              double* vectors) {
  const std::size_t rows = slots.size();
  std::size_t i = 0;
  for (; i + kTile <= rows; i += kTile) {
    for (int first = 0; first < kBlockColumns; first += kTile) {
      Quad tile[kTile];
      for (int k = 0; k < kTile; ++k) {
        const Index slot = slots[i + k];
        tile[k] = Quad::at(block + slot * kBlockColumns + first) * Quad::all(scales[slot]);
      }
      transpose(tile);
      for (int c = 0; c < kTile; ++c) tile[c].put(vectors + (first + c) * rows + i);
    }
  }
  for (; i < rows; ++i) {
    for (int c = 0; c < kBlockColumns; ++c)
      vectors[c * rows + i] = scales[slots[i]] * block[Index{slots[i]} * kBlockColumns + c];
  }
}

/// Any items past the last whole row are left out.
void column_norms(std::span<const double> block, double* norms, const double* weights,
                  bool divide) {
  BlockRow largest = BlockRow::zero();
  BlockRow faults = largest;
  BlockRow weighted = largest;
  for (std::size_t i = 0; i < block.size() / kBlockColumns; ++i) {
    const BlockRow row = BlockRow::at(block.data(), static_cast<std::ptrdiff_t>(i));
    for (int p = 0; p < BlockRow::kParts; ++p)
      largest.parts[p] = hn::Max(largest.parts[p], hn::Abs(row.parts[p]));
    faults = faults.minus(0, row);
    if (weights == nullptr) continue;
    const Vector weight = splat(divide ? 1 / weights[i] : weights[i]);
    for (int p = 0; p < BlockRow::kParts; ++p)
      weighted.parts[p] = hn::Max(weighted.parts[p], hn::Abs(row.parts[p]) * weight);
  }
  if (weights != nullptr) weighted.put(norms, 1);
  for (int p = 0; p < BlockRow::kParts; ++p) {
    store(hn::IfThenElse(faults.parts[p] == splat(0), largest.parts[p], splat(HUGE_VAL)),
          norms + p * kWidth);
  }
}

}  // namespace tricycle::detail::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace tricycle::detail {

HWY_EXPORT(scale);
HWY_EXPORT(extremes);
HWY_EXPORT(subtract);
HWY_EXPORT(subtract_block);
HWY_EXPORT(interleave);
HWY_EXPORT(separate);
HWY_EXPORT(column_norms);

void scale_and_measure(const SparseMatrix& matrix, Indexed given, const double* r, const double* c,
                       LineSize* rows, LineSize* columns) {
  HWY_DYNAMIC_DISPATCH(scale)(matrix, given, r, c, rows, columns);
}

LineExtremes extremes_of(std::span<const LineSize> lines) {
  return HWY_DYNAMIC_DISPATCH(extremes)(lines);
}

void subtract_product(const SparseMatrix& matrix, bool transposed, const double* b, const double* x,
                      double* r) {
  HWY_DYNAMIC_DISPATCH(subtract)(matrix, transposed, b, x, r);
}

void subtract_block_product(const SparseMatrix& matrix, bool transposed, const double* b,
                            const double* x, double* r) {
  HWY_DYNAMIC_DISPATCH(subtract_block)(matrix, transposed, b, x, r);
}

void interleave_scaled(const double* vectors, std::span<const int> slots, const double* scales,
                       double* block, double* copy) {
  HWY_DYNAMIC_DISPATCH(interleave)(vectors, slots, scales, block, copy);
}

void separate_scaled(const double* block, std::span<const int> slots, const double* scales,
                     double* vectors) {
  HWY_DYNAMIC_DISPATCH(separate)(block, slots, scales, vectors);
}

void largest_in_columns(std::span<const double> block, double* norms, const double* weights,
                        bool divide) {
  HWY_DYNAMIC_DISPATCH(column_norms)(block, norms, weights, divide);
}

double largest_size(std::span<const double> x) {
  double norms[kBlockColumns];
  largest_in_columns(x, norms);
  double largest = std::ranges::max(norms);
  for (const double item : x.last(x.size() % kBlockColumns)) {
    largest = std::isnan(item) ? HUGE_VAL : std::max(largest, std::abs(item));
  }
  return largest;
}

}  // namespace tricycle::detail
#endif
