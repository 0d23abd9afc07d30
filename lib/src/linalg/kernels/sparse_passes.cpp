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

void scale(const SparseMatrix& matrix, const SparseShare& share, Indexed given, const double* r,
           const double* c, LineSize* rows, LineSize* columns) {
  double* values = matrix.values;
  const auto [top, bottom] = share.rows;
  for (int i = top; i < bottom; ++i) {
    values[i] = values[i] * r[i] * c[i];
    rows[i] = {std::abs(values[i]), std::abs(values[i])};
  }
  if (columns != rows) std::copy(rows + top, rows + bottom, columns + top);
  values += matrix.rows;
  const Position* positions = matrix.off_diagonal.data();
  const auto scale_entries = [&](Interval entries, auto inner) HWY_ATTR {
    for (std::ptrdiff_t e = entries.first; e < entries.last; ++e) {
      const auto [i, j] = positions[e];
      const double value = (given.data != nullptr ? given[e] : values[e]) * r[i] * c[j];
      values[e] = value;
      note(rows[i], std::abs(value));
      if (inner) note(columns[j], std::abs(value));
    }
  };
  scale_entries(share.inner, std::true_type());
  scale_entries(share.outgoing, std::false_type());
}

void measure_incoming(const SparseMatrix& matrix, const SparseShare& share, LineSize* columns) {
  const double* values = matrix.values + matrix.rows;
  const Position* positions = matrix.off_diagonal.data();
  for (const auto [first, last] : share.incoming) {
    for (int e = first; e < last; ++e) note(columns[positions[e].column], std::abs(values[e]));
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

/// Calls subtract(row of the result, row of x, entry) for the terms of a product, off the diagonal,
/// whose results lie in a share.
template <class Subtract>
HWY_INLINE void for_each_term(const SparseMatrix& matrix, const SparseShare& share, bool transposed,
                              Subtract subtract) {
  const double* values = matrix.values + matrix.rows;
  const Position* positions = matrix.off_diagonal.data();
  const auto visit = [&](Interval entries, auto direct, auto mirrored) HWY_ATTR {
#pragma GCC unroll 2
    for (std::ptrdiff_t e = entries.first; e < entries.last; ++e) {
      const auto [i, j] = positions[e];
      const double entry = values[e];
      if (direct) subtract(i, j, entry);
      if (mirrored) subtract(j, i, entry);
    }
  };
  constexpr std::true_type kYes;
  constexpr std::false_type kNo;
  if (matrix.symmetric) {
    visit(share.inner, kYes, kYes);
  } else {
    transposed ? visit(share.inner, kNo, kYes) : visit(share.inner, kYes, kNo);
  }
  if (matrix.symmetric || !transposed) visit(share.outgoing, kYes, kNo);
  if (!matrix.symmetric && !transposed) return;
  for (const Interval entries : share.incoming) visit(entries, kNo, kYes);
}

void subtract(const SparseMatrix& matrix, const SparseShare& share, bool transposed,
              const double* __restrict b, const double* __restrict x, double* __restrict r) {
  const double* __restrict diagonal = matrix.values;
  for (int i = share.rows.first, last = share.rows.last; i < last; ++i)
    r[i] = b[i] - diagonal[i] * x[i];
  for_each_term(matrix, share, transposed,
                [=](int i, int j, double entry) HWY_ATTR { r[i] -= entry * x[j]; });
}

void subtract_block(const SparseMatrix& matrix, const SparseShare& share, bool transposed,
                    const double* b, const double* x, double* r) {
  const double* diagonal = matrix.values;
  for (int i = share.rows.first, last = share.rows.last; i < last; ++i)
    BlockRow::at(b, i).minus(diagonal[i], BlockRow::at(x, i)).put(r, i);
  for_each_term(matrix, share, transposed, [=](int i, int j, double entry) HWY_ATTR {
    BlockRow::at(r, i).minus(entry, BlockRow::at(x, j)).put(r, i);
  });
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
HWY_EXPORT(measure_incoming);
HWY_EXPORT(extremes);
HWY_EXPORT(subtract);
HWY_EXPORT(subtract_block);
HWY_EXPORT(interleave);
HWY_EXPORT(separate);
HWY_EXPORT(column_norms);

namespace {

template <class Pass>
void for_each_share(const SparseMatrix& matrix, const Pass& pass) {
  matrix.threads.run(count(matrix.shares), [&](int i, int /*thread*/) { pass(matrix.shares[i]); });
}

}  // namespace

void scale_and_measure(const SparseMatrix& matrix, Indexed given, const double* r, const double* c,
                       LineSize* rows, LineSize* columns) {
  for_each_share(matrix, [&](const SparseShare& share) {
    HWY_DYNAMIC_DISPATCH(scale)(matrix, share, given, r, c, rows, columns);
  });
  if (matrix.shares.size() == 1) return;
  for_each_share(matrix, [&](const SparseShare& share) {
    HWY_DYNAMIC_DISPATCH(measure_incoming)(matrix, share, columns);
  });
}

LineExtremes extremes_of(std::span<const LineSize> lines) {
  return HWY_DYNAMIC_DISPATCH(extremes)(lines);
}

void subtract_product(const SparseMatrix& matrix, bool transposed, const double* b, const double* x,
                      double* r) {
  for_each_share(matrix, [&](const SparseShare& share) {
    HWY_DYNAMIC_DISPATCH(subtract)(matrix, share, transposed, b, x, r);
  });
}

void subtract_block_product(const SparseMatrix& matrix, bool transposed, const double* b,
                            const double* x, double* r) {
  for_each_share(matrix, [&](const SparseShare& share) {
    HWY_DYNAMIC_DISPATCH(subtract_block)(matrix, share, transposed, b, x, r);
  });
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
