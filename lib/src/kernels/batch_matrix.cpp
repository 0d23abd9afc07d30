#include "kernels/batch_matrix.hpp"

#include <cmath>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "kernels/batch_matrix.cpp"
#include <hwy/foreach_target.h>

#include "kernels/batch_simd-inl.hpp"

HWY_BEFORE_NAMESPACE();
namespace tricycle::detail::HWY_NAMESPACE {

enum class RowOperation { largest, sum, residual };

template <int kLanes, RowOperation kOperation>
void fold_rows(const BatchMatrix& matrix, const double* b, const double* x, double* y) {
  using B = Batch<kLanes>;
  const int rows = count(matrix.rows->starts) - 1;
  const int* starts = matrix.rows->starts.data();
  const StageRows::Item* items = matrix.rows->items.data();
  const double* values = matrix.values;
  for (int i = 0, k = 0; i < rows; ++i) {
    auto result = kOperation == RowOperation::residual ? B::get(b, i) : B::zero();
    for (const int end = starts[i + 1]; k < end; ++k) {
      const auto value = B::get(values, items[k].entry);
      if constexpr (kOperation == RowOperation::largest) {
        result = hn::Max(result, hn::Abs(value) * B::get(x, items[k].column));
      } else if constexpr (kOperation == RowOperation::sum) {
        result += hn::Abs(value);
      } else {
        result = hn::NegMulAdd(value, B::get(x, items[k].column), result);
      }
    }
    B::put(result, y, i);
  }
}

template <RowOperation kOperation>
void fold(const BatchMatrix& matrix, const double* b, const double* x, double* y) {
  (matrix.width == 1 ? fold_rows<1, kOperation> : fold_rows<kFullWidth, kOperation>)(matrix, b, x,
                                                                                     y);
}

void row_maxima(const BatchMatrix& matrix, const double* x, double* y) {
  fold<RowOperation::largest>(matrix, nullptr, x, y);
}

void row_sums(const BatchMatrix& matrix, double* y) {
  fold<RowOperation::sum>(matrix, nullptr, nullptr, y);
}

void row_residuals(const BatchMatrix& matrix, const double* b, const double* x, double* y) {
  fold<RowOperation::residual>(matrix, b, x, y);
}

template <int kLanes>
void scale_entries(std::span<const Position> entries, const double* r, const double* c,
                   double* values) {
  using B = Batch<kLanes>;
  for (int e = 0; e < count(entries); ++e) {
    B::put(B::get(values, e) * B::get(r, entries[e].row) * B::get(c, entries[e].column), values, e);
  }
}

void scale(std::span<const Position> entries, int width, const double* r, const double* c,
           double* values) {
  (width == 1 ? scale_entries<1> : scale_entries<kFullWidth>)(entries, r, c, values);
}

using Full = Batch<kFullWidth>;

double improve(std::span<const double> largest, double* scales) {
  const Full::Tag reals;
  const hn::RebindToUnsigned<Full::Tag> bits;
  auto change = Full::all(1);
  for (std::size_t i = 0; i < largest.size() / kFullWidth; ++i) {
    const auto size = Full::get(largest.data(), i) * Full::get(scales, i);
    // With the biased exponent e, the factor is 2^(511 - floor(e / 2)): 1 for sizes in [1/2, 2).
    const auto half = hn::ShiftRight<53>(hn::BitCast(bits, size));
    const auto factor = hn::BitCast(reals, hn::ShiftLeft<52>(hn::Set(bits, 1023 + 511) - half));
    const auto inverse = hn::BitCast(reals, hn::ShiftLeft<52>(hn::Set(bits, 1023 - 511) + half));
    const auto occupied = size > Full::zero();
    change = hn::Max(change, hn::IfThenElseZero(occupied, hn::Max(factor, inverse)));
    // The bound keeps the product of two scales finite.
    const auto improved = hn::Min(Full::get(scales, i) * factor, Full::all(0x1p500));
    Full::put(hn::IfThenElse(occupied, improved, Full::get(scales, i)), scales, i);
  }
  return hn::GetLane(hn::MaxOfLanes(reals, change));
}

double norm(std::span<const double> x) {
  auto largest = Full::zero();
  auto invalid = hn::FirstN(Full::Tag(), 0);
  for (std::size_t i = 0; i < x.size() / kFullWidth; ++i) {
    const auto size = hn::Abs(Full::get(x.data(), i));
    largest = hn::Max(largest, size);
    invalid = hn::Or(invalid, hn::Not(size == size));
  }
  return hn::AllFalse(Full::Tag(), invalid) ? hn::GetLane(hn::MaxOfLanes(Full::Tag(), largest))
                                            : HUGE_VAL;
}

}  // namespace tricycle::detail::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace tricycle::detail {

HWY_EXPORT(row_maxima);
HWY_EXPORT(row_sums);
HWY_EXPORT(row_residuals);
HWY_EXPORT(scale);
HWY_EXPORT(improve);
HWY_EXPORT(norm);

StageRows::StageRows(const StagePattern& pattern, bool transposed) {
  std::vector<int> rows;
  std::vector<Item> unsorted;
  for (int e = 0; e < count(pattern.entries); ++e) {
    auto [row, column] = pattern.entries[e];
    if (transposed) std::swap(row, column);
    rows.push_back(row);
    unsorted.push_back({e, column});
    if (!pattern.symmetric || row == column) continue;
    rows.push_back(column);
    unsorted.push_back({e, row});
  }
  Buckets sorted(pattern.variables(), local_size(std::ssize(rows)), [&](int k) { return rows[k]; });
  starts = std::move(sorted.starts);
  items.reserve(unsorted.size());
  for (const int k : sorted.items) items.push_back(unsorted[k]);
}

void BatchMatrix::largest_in_rows(const double* x, double* y) const {
  HWY_DYNAMIC_DISPATCH(row_maxima)(*this, x, y);
}

void BatchMatrix::sum_rows(double* y) const {
  HWY_DYNAMIC_DISPATCH(row_sums)(*this, y);
}

void BatchMatrix::residual(const double* b, const double* x, double* y) const {
  HWY_DYNAMIC_DISPATCH(row_residuals)(*this, b, x, y);
}

void scale_batch(std::span<const Position> entries, int width, const double* r, const double* c,
                 double* values) {
  HWY_DYNAMIC_DISPATCH(scale)(entries, width, r, c, values);
}

double improve_scales(std::span<const double> largest, double* scales) {
  return HWY_DYNAMIC_DISPATCH(improve)(largest, scales);
}

double largest_size(std::span<const double> x) {
  return HWY_DYNAMIC_DISPATCH(norm)(x);
}

}  // namespace tricycle::detail
#endif
