// Solving with the L and D of a front: 4 flops for each entry of L.
#include <cmath>

#include "kernels/elimination.hpp"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "kernels/substitution_symmetric.cpp"
#include <hwy/foreach_target.h>

#include "kernels/dense_simd-inl.hpp"

HWY_BEFORE_NAMESPACE();
namespace tricycle::detail::HWY_NAMESPACE {

double forward(const FrontFactors& factors, double* x) {
  const int rows = padded(factors.order, kWidth);
  const int pivots = factors.eliminated;
  const double* l = factors.triangle;
  for (int j = 0; j < pivots; ++j) {
    const Vector known = splat(x[j]);
    for (int i = (j + 1) & -kWidth; i < rows; i += kWidth, l += kWidth) {
      store(hn::NegMulAdd(load(l), known, load(x + i)), x + i);
    }
  }
  // D^-1 is tridiagonal.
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

void backward(const FrontFactors& factors, double* x) {
  const int rows = padded(factors.order, kWidth);
  // The columns of L end where D^-1 begins, and are read from the end.
  const double* l = factors.inverse;
  for (int j = factors.eliminated - 1; j >= 0; --j) {
    const int top = (j + 1) & -kWidth;
    Vector even = hn::Zero(kWide);
    Vector odd = even;
    int i = rows;
    for (; i - 2 * kWidth >= top; i -= 2 * kWidth, l -= 2 * kWidth) {
      even = hn::MulAdd(load(l - kWidth), load(x + i - kWidth), even);
      odd = hn::MulAdd(load(l - 2 * kWidth), load(x + i - 2 * kWidth), odd);
    }
    if (i > top) {
      l -= kWidth;
      even = hn::MulAdd(load(l), load(x + top), even);
    }
    // Storing the whole vector lets the next column's load be served from the store buffer.
    const int home = j & -kWidth;
    const Vector sum = hn::SumOfLanes(kWide, hn::Add(even, odd));
    store(hn::Sub(load(x + home), hn::IfThenElseZero(hn::Eq(row_numbers(home), splat(j)), sum)),
          x + home);
  }
}

/// Column j of L, indexed by the row, where `kept` is its first stored entry.
HWY_INLINE const double* column_at(const double* kept, int j) {
  return kept - ((j + 1) & -kWidth);
}
HWY_INLINE int kept_length(const FrontFactors& factors, int j) {
  return padded(factors.order, kWidth) - ((j + 1) & -kWidth);
}

void forward_block(const FrontFactors& factors, const int* rows, double* x) {
  const double* kept = factors.triangle;
  const int pivots = factors.eliminated;
  // Two columns at a time halve the passes over the block.
  for (int j = 0; j < pivots; j += 2) {
    const double* first = column_at(kept, j);
    kept += kept_length(factors, j);
    const bool two = j + 1 < pivots;
    const double* second = two ? column_at(kept, j + 1) : first;
    kept += kept_length(factors, j + 1);
    const BlockRow u = BlockRow::at(x, rows[j]);
    BlockRow v = BlockRow::zero();
    if (two) {
      v = BlockRow::at(x, rows[j + 1]).minus(first[j + 1], u);
      v.put(x, rows[j + 1]);
    }
    for (int i = j + (two ? 2 : 1); i < factors.order; ++i) {
      BlockRow::at(x, rows[i]).minus(first[i], u).minus(second[i], v).put(x, rows[i]);
    }
  }
  const double* inverse = factors.inverse;
  BlockRow from_above = BlockRow::zero();
  for (int j = 0; j < pivots; ++j, inverse += 2) {
    const BlockRow value = BlockRow::at(x, rows[j]);
    const BlockRow below = BlockRow::at(x, rows[std::min(j + 1, pivots - 1)]);
    from_above.minus(-inverse[0], value).minus(-inverse[1], below).put(x, rows[j]);
    from_above = BlockRow::zero().minus(-inverse[1], value);
  }
}

void backward_block(const FrontFactors& factors, const int* rows, double* x) {
  const double* kept = factors.inverse;
  for (int j = factors.eliminated - 1; j >= 0; --j) {
    kept -= kept_length(factors, j);
    const double* l = column_at(kept, j);
    BlockRow even = BlockRow::at(x, rows[j]);
    BlockRow odd = BlockRow::zero();
    // From the bottom, so that only the last products wait for the row just found.
    int i = factors.order - 1;
    for (; i - 1 > j; i -= 2) {
      odd = odd.minus(l[i], BlockRow::at(x, rows[i]));
      even = even.minus(l[i - 1], BlockRow::at(x, rows[i - 1]));
    }
    if (i > j) odd = odd.minus(l[i], BlockRow::at(x, rows[i]));
    even.minus(-1, odd).put(x, rows[j]);
  }
}

}  // namespace tricycle::detail::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace tricycle::detail {

HWY_EXPORT(forward);
HWY_EXPORT(backward);
HWY_EXPORT(forward_block);
HWY_EXPORT(backward_block);

double forward_symmetric(const FrontFactors& factors, double* x) {
  return HWY_DYNAMIC_DISPATCH(forward)(factors, x);
}

void backward_symmetric(const FrontFactors& factors, double* x) {
  HWY_DYNAMIC_DISPATCH(backward)(factors, x);
}

void forward_symmetric_block(const FrontFactors& factors, const int* rows, double* x) {
  HWY_DYNAMIC_DISPATCH(forward_block)(factors, rows, x);
}

void backward_symmetric_block(const FrontFactors& factors, const int* rows, double* x) {
  HWY_DYNAMIC_DISPATCH(backward_block)(factors, rows, x);
}

}  // namespace tricycle::detail
#endif
