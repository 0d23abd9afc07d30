#include "kernels/front_factors.hpp"

#include <cmath>

#include "kernels/lookahead.hpp"
#include "kernels/probe.hpp"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "kernels/front_factors.cpp"
#include <hwy/foreach_target.h>

#include "kernels/dense_simd-inl.hpp"

HWY_BEFORE_NAMESPACE();
namespace tricycle::detail::HWY_NAMESPACE {

/// The kColumns stored columns of a triangle that begin with column `first`.
template <int kColumns>
struct StoredTile {
  static constexpr int kSize = kColumns;
  int first, top, bottom;
  /// Indexed by the row.
  const double* columns[kColumns];

  HWY_INLINE StoredTile(const double* start, int first_column, int rows)
      : first(first_column), top(first & -kWidth), bottom(rows) {
    for (int c = 0; c < kColumns; ++c) columns[c] = start + c * (bottom - top) - top;
  }
  /// For loops that ask for kTile rows of the next tile, or of the one before, at each step.
  [[nodiscard]] HWY_INLINE Lookahead after() const {
    return Lookahead(columns[kColumns - 1] + bottom + Lookahead::kDistance);
  }
  [[nodiscard]] HWY_INLINE Lookahead before() const {
    return Lookahead(columns[0] + top - Lookahead::kDistance);
  }
};

template <class Visit>
HWY_INLINE void for_each_tile(const FrontFactors& factors, const double* triangle, Visit visit) {
  const int rows = padded(factors.order, kWidth);
  const int pivots = factors.eliminated;
  for (int j = 0; j < pivots; triangle += kTile * (rows - (j & -kWidth)), j += kTile) {
    with_tile_size(pivots - j,
                   [&](auto size) HWY_ATTR { visit(StoredTile<size>(triangle, j, rows)); });
  }
}

template <class Visit>
HWY_INLINE void for_each_tile_in_reverse(const FrontFactors& factors, const double* triangle,
                                         Visit visit) {
  const int rows = padded(factors.order, kWidth);
  const int pivots = factors.eliminated;
  triangle += factors.size;
  for (int j = (pivots - 1) & -kTile; j >= 0; j -= kTile) {
    triangle -= std::min(kTile, pivots - j) * (rows - (j & -kWidth));
    with_tile_size(pivots - j,
                   [&](auto size) HWY_ATTR { visit(StoredTile<size>(triangle, j, rows)); });
  }
}

double forward_one(const FrontFactors& factors, const double* triangle, double* x) {
  for_each_tile(factors, triangle, [x](const auto tile) HWY_ATTR {
    constexpr int kSize = tile.kSize;
    Vector known[kSize];
    for (int c = 0; c < kSize; ++c) {
      known[c] = splat(x[tile.first + c]);
      for (int k = 0; k < c; ++k)
        known[c] = hn::NegMulAdd(splat(tile.columns[k][tile.first + c]), known[k], known[c]);
    }
    Lookahead ahead = tile.after();
    for (int i = tile.top; i < tile.bottom; i += kWidth) {
      for (int k = 0; k < kWidth / kTile; ++k) ahead.forward();
      Vector sum = load(x + i);
      for (int c = 0; c < kSize; ++c) sum = hn::NegMulAdd(load(tile.columns[c] + i), known[c], sum);
      store(sum, x + i);
    }
  });
  // D^-1 is tridiagonal.
  const int pivots = factors.eliminated;
  const double* inverse = factors.inverse;
  double from_above = 0;
  double largest = 0;
  for (int j = 0; j < pivots; ++j, inverse += 2) {
    const double value = x[j];
    x[j] = from_above + inverse[0] * value + (j + 1 < pivots ? inverse[1] * x[j + 1] : 0);
    from_above = inverse[1] * value;
    largest = std::max(largest, std::abs(value * x[j]));
  }
  return largest;
}

void backward_one(const FrontFactors& factors, const double* triangle, double* x) {
  for_each_tile_in_reverse(factors, triangle, [x](const auto tile) HWY_ATTR {
    constexpr int kSize = tile.kSize;
    const int below = tile.first + kSize;
    Vector sums[kSize];
    for (Vector& sum : sums) sum = hn::Zero(kWide);
    Lookahead ahead = tile.before();
    const auto add = [&](int i, Vector known) HWY_ATTR {
      for (int k = 0; k < kWidth / kTile; ++k) ahead.backward();
      for (int c = 0; c < kSize; ++c)
        sums[c] = hn::MulAdd(load(tile.columns[c] + i), known, sums[c]);
    };
    // From the bottom, so that only the last products wait for the unknowns just found.
    int i = tile.bottom - kWidth;
    for (; i >= below; i -= kWidth) add(i, load(x + i));
    if (i + kWidth > below) add(i, from_row_on(below, i, load(x + i)));
    double found[kSize];
    for (int c = kSize - 1; c >= 0; --c) {
      found[c] = x[tile.first + c] - sum_of_lanes(sums[c]);
      for (int k = kSize - 1; k > c; --k) found[c] -= tile.columns[c][tile.first + k] * found[k];
      x[tile.first + c] = found[c];
    }
  });
}

void forward_many(const FrontFactors& factors, const double* triangle, const int* rows, double* x) {
  const int order = factors.order;
  for_each_tile(factors, triangle, [=](const auto tile) HWY_ATTR {
    constexpr int kSize = tile.kSize;
    BlockRow known[kSize];
    for (int c = 0; c < kSize; ++c) {
      known[c] = BlockRow::at(x, rows[tile.first + c]);
      for (int k = 0; k < c; ++k)
        known[c] = known[c].minus(tile.columns[k][tile.first + c], known[k]);
      known[c].put(x, rows[tile.first + c]);
    }
    const double* ahead = tile.columns[kSize - 1] + tile.bottom + Lookahead::kDistance;
#pragma GCC unroll 2
    for (int i = tile.first + kSize; i < order; ++i, ahead += kSize) {
      __builtin_prefetch(ahead, 0, 2);
      const int row = rows[i];
      BlockRow sum = BlockRow::at(x, row);
      for (int c = 0; c < kSize; ++c) sum = sum.minus(tile.columns[c][i], known[c]);
      sum.put(x, row);
    }
  });
  const int pivots = factors.eliminated;
  const double* inverse = factors.inverse;
  BlockRow from_above = BlockRow::zero();
  for (int j = 0; j < pivots; ++j, inverse += 2) {
    const BlockRow value = BlockRow::at(x, rows[j]);
    const BlockRow below = BlockRow::at(x, rows[std::min(j + 1, pivots - 1)]);
    from_above.minus(-inverse[0], value).minus(-inverse[1], below).put(x, rows[j]);
    from_above = BlockRow::zero().minus(-inverse[1], value);
  }
}

void backward_many(const FrontFactors& factors, const double* triangle, const int* rows,
                   double* x) {
  const int order = factors.order;
  for_each_tile_in_reverse(factors, triangle, [=](const auto tile) HWY_ATTR {
    constexpr int kSize = tile.kSize;
    BlockRow found[kSize];
    for (int c = 0; c < kSize; ++c) found[c] = BlockRow::at(x, rows[tile.first + c]);
    const double* ahead = tile.columns[0] + tile.top - Lookahead::kDistance;
#pragma GCC unroll 2
    for (int i = order - 1; i >= tile.first + kSize; --i, ahead -= kSize) {
      __builtin_prefetch(ahead, 0, 2);
      const BlockRow known = BlockRow::at(x, rows[i]);
      for (int c = 0; c < kSize; ++c) found[c] = found[c].minus(tile.columns[c][i], known);
    }
    for (int c = kSize - 1; c >= 0; --c) {
      for (int k = kSize - 1; k > c; --k)
        found[c] = found[c].minus(tile.columns[c][tile.first + k], found[k]);
      found[c].put(x, rows[tile.first + c]);
    }
  });
}

}  // namespace tricycle::detail::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace tricycle::detail {

HWY_EXPORT(forward_one);
HWY_EXPORT(backward_one);
HWY_EXPORT(forward_many);
HWY_EXPORT(backward_many);

namespace {

void exchange_block_rows(double* x, std::ptrdiff_t first, std::ptrdiff_t second) {
  if (first == second) return;
  std::swap_ranges(x + first * kBlockColumns, x + (first + 1) * kBlockColumns,
                   x + second * kBlockColumns);
}

}  // namespace

double FrontFactors::forward(double* x, bool transposed) const {
  if (row_exchanges != nullptr && !transposed) {
    for (int i = 0; i < order; ++i) std::swap(x[i], x[row_exchanges[i]]);
  }
  return HWY_DYNAMIC_DISPATCH(forward_one)(*this, transposed ? upper : lower, x);
}

void FrontFactors::backward(double* x, bool transposed) const {
  HWY_DYNAMIC_DISPATCH(backward_one)(*this, transposed ? lower : upper, x);
  if (row_exchanges == nullptr || !transposed) return;
  for (int i = order - 1; i >= 0; --i) std::swap(x[i], x[row_exchanges[i]]);
}

void FrontFactors::forward_block(const int* rows, double* x, bool transposed) const {
  if (row_exchanges != nullptr && !transposed) {
    for (int i = 0; i < order; ++i) exchange_block_rows(x, rows[i], rows[row_exchanges[i]]);
  }
  HWY_DYNAMIC_DISPATCH(forward_many)(*this, transposed ? upper : lower, rows, x);
}

void FrontFactors::backward_block(const int* rows, double* x, bool transposed) const {
  HWY_DYNAMIC_DISPATCH(backward_many)(*this, transposed ? lower : upper, rows, x);
  if (row_exchanges == nullptr || !transposed) return;
  for (int i = order - 1; i >= 0; --i) exchange_block_rows(x, rows[i], rows[row_exchanges[i]]);
}

double FrontFactors::probe(double* x, std::uint64_t seed) const {
  if (eliminated == 0) return 0;
  const double noise_size = std::sqrt(std::max(growth, 1.0));
  for (int first = 0; first < order; first += kNoiseRun) {
    const double* noise = noise_run(seed + first);
    for (int i = first; i < std::min(order, first + kNoiseRun); ++i)
      x[i] += noise_size * noise[i - first];
  }
  return forward(x);
}

void FrontFactors::multiply_into(SignedLog& determinant) const {
  for (int i = 0; row_exchanges != nullptr && i < order; ++i)
    determinant.negatives += row_exchanges[i] != i ? 1 : 0;
  for (std::ptrdiff_t j = 0; j < eliminated; ++j) {
    const double* block = inverse + 2 * j;
    const bool pair = block[1] != 0;
    determinant.divide(pair ? block[0] * block[2] - block[1] * block[1] : block[0]);
    if (pair) ++j;
  }
}

}  // namespace tricycle::detail
#endif
