// Solving with the L and D of a front: 4 flops for each entry of L.
#include "kernels/elimination.hpp"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "kernels/substitution_symmetric.cpp"
#include <hwy/foreach_target.h>

#include "kernels/dense_simd-inl.hpp"

HWY_BEFORE_NAMESPACE();
namespace tricycle::detail::HWY_NAMESPACE {

void forward(const FrontFactors& factors, double* x) {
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
  for (int j = 0; j + 1 < pivots; ++j, inverse += 2) {
    const double value = x[j];
    x[j] = from_above + inverse[0] * value + inverse[1] * x[j + 1];
    from_above = inverse[1] * value;
  }
  x[pivots - 1] = from_above + inverse[0] * x[pivots - 1];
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

}  // namespace tricycle::detail::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace tricycle::detail {

HWY_EXPORT(forward);
HWY_EXPORT(backward);

void forward_symmetric(const FrontFactors& factors, double* x) {
  HWY_DYNAMIC_DISPATCH(forward)(factors, x);
}

void backward_symmetric(const FrontFactors& factors, double* x) {
  HWY_DYNAMIC_DISPATCH(backward)(factors, x);
}

}  // namespace tricycle::detail
#endif
