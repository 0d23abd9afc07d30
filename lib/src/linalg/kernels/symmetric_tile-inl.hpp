// L D L^T of a few neighbouring columns, factored first and tested afterwards (after Duff, Hogg and
// Lopez, 2020). With T the tile on the diagonal and B the rows below it,
//
//     T = M D M^T,      W = B M^-T,      L = W D^-1.
//
// T is factored in registers with no exchange: the analysis puts partners side by side, so
// neighbours mostly make good 2x2 pivots. One pass over B then finds W and the largest entry in
// each of its columns, which bounds the multipliers. The pivots before the first that fails are
// kept.
#if defined(TRICYCLE_KERNELS_SYMMETRIC_TILE_INL) == defined(HWY_TARGET_TOGGLE)
#ifdef TRICYCLE_KERNELS_SYMMETRIC_TILE_INL
#undef TRICYCLE_KERNELS_SYMMETRIC_TILE_INL
#else
#define TRICYCLE_KERNELS_SYMMETRIC_TILE_INL
#endif

#include <cmath>

#include "kernels/dense_simd-inl.hpp"
#include "kernels/pivots.hpp"

HWY_BEFORE_NAMESPACE();
namespace tricycle::detail::HWY_NAMESPACE {

/// The pointers are to row 0 of the tile's first column.
struct TileColumns {
  double* w;  ///< Up to date on entry, and then W.
  double* l;  ///< Only the columns that are kept are written.
  std::ptrdiff_t stride;
  int first;
  int rows;  ///< Padded to whole vectors.
};

struct TileLimits {
  double largest_multiplier, smallest_pivot;
};

template <int kSize>
class SymmetricTile {
 public:
  HWY_INLINE explicit SymmetricTile(const TileColumns& columns) : at_(columns) {}

  /// Returns the number of columns that are kept. Writes their part of D^-1 to `inverse`.
  HWY_INLINE int factor(const TileLimits& limits, double* inverse, PivotTally& tally) {
#pragma GCC unroll 4
    for (int c = 0; c < kSize; ++c) {
#pragma GCC unroll 4
      for (int i = c; i < kSize; ++i) m_[i][c] = at_.w[at_.first + i + c * at_.stride];
    }
    factor_diagonal<0>();
    find_w();
    return keep_from<0>(limits, inverse, tally);
  }

 private:
  /// Turns the columns of T from c on into those of M. A pivot of zero leaves infinities, which
  /// fail the test.
  template <int c>
  HWY_INLINE void factor_diagonal() {
    if constexpr (c + 1 < kSize) {
      const double p = m_[c][c];
      const double q = m_[c + 1][c + 1];
      const double off = m_[c + 1][c];
      const double determinant = p * q - off * off;
      // The explicit inverse is accurate only if the determinant suffers no cancellation.
      if (std::abs(determinant) > 0.5 * std::max(std::abs(p * q), off * off) && off != 0) {
        take_pair<c>(p, q, off, determinant);
        return factor_diagonal<c + 2>();
      }
    }
    if constexpr (c < kSize) {
      take_single<c>();
      factor_diagonal<c + 1>();
    }
  }

  template <int c>
  HWY_INLINE void take_single() {
    size_[c] = std::abs(m_[c][c]);
    diagonal_[c] = 1 / m_[c][c];
    pair_[c] = false;
#pragma GCC unroll 4
    for (int j = c + 1; j < kSize; ++j) {
      const double multiplier = m_[j][c] * diagonal_[c];
#pragma GCC unroll 4
      for (int i = j; i < kSize; ++i) m_[i][j] -= m_[i][c] * multiplier;
      m_[j][c] = multiplier;
    }
  }

  template <int c>
  HWY_INLINE void take_pair(double p, double q, double off, double determinant) {
    const double reciprocal = 1 / determinant;
    size_[c] = std::abs(determinant) / std::max({std::abs(p), std::abs(q), std::abs(off)});
    positive_[c] = determinant < 0 ? 1 : p > 0 ? 2 : 0;
    diagonal_[c] = q * reciprocal;
    diagonal_[c + 1] = p * reciprocal;
    off_[c] = -off * reciprocal;
    pair_[c] = true;
    pair_[c + 1] = false;
    m_[c + 1][c] = 0;
#pragma GCC unroll 4
    for (int j = c + 2; j < kSize; ++j) {
      const double first = diagonal_[c] * m_[j][c] + off_[c] * m_[j][c + 1];
      const double second = off_[c] * m_[j][c] + diagonal_[c + 1] * m_[j][c + 1];
#pragma GCC unroll 4
      for (int i = j; i < kSize; ++i) m_[i][j] -= m_[i][c] * first + m_[i][c + 1] * second;
      m_[j][c] = first;
      m_[j][c + 1] = second;
    }
  }

  /// The same formula gives the rows of W within the tile. Those of a column's own pivot, and all
  /// above, are set to zero.
  HWY_INLINE void find_w() {
    Vector largest[kSize];
    for (Vector& part : largest) part = hn::Zero(kWide);
    const auto solve_rows = [&](int i, auto near_diagonal) HWY_ATTR {
      Vector x[kSize];
#pragma GCC unroll 4
      for (int c = 0; c < kSize; ++c) {
        x[c] = load(at_.w + i + c * at_.stride);
#pragma GCC unroll 4
        for (int k = 0; k < c; ++k) x[c] = hn::NegMulAdd(x[k], splat(m_[c][k]), x[c]);
        if (near_diagonal) x[c] = from_row_on(at_.first + c + (pair_[c] ? 2 : 1), i, x[c]);
        store(x[c], at_.w + i + c * at_.stride);
        largest[c] = hn::Max(largest[c], hn::Abs(x[c]));
      }
    };
    int i = at_.first & -kWidth;
    for (; i < at_.first + kSize; i += kWidth) solve_rows(i, std::true_type());
    for (; i < at_.rows; i += kWidth) solve_rows(i, std::false_type());
    for (int c = 0; c < kSize; ++c) largest_[c] = largest_lane(largest[c]);
  }

  /// Tests the pivots from column c on, and writes out L for those that pass.
  template <int c>
  HWY_INLINE int keep_from(const TileLimits& limits, double* inverse, PivotTally& tally) const {
    if constexpr (c < kSize) {
      if (!(size_[c] > limits.smallest_pivot)) return c;
    }
    if constexpr (c + 1 < kSize) {
      if (pair_[c]) {
        if (!keep_pair<c>(limits.largest_multiplier, inverse + 2 * c, tally)) return c;
        return keep_from<c + 2>(limits, inverse, tally);
      }
    }
    if constexpr (c < kSize) {
      if (!keep_single<c>(limits.largest_multiplier, inverse + 2 * c, tally)) return c;
      return keep_from<c + 1>(limits, inverse, tally);
    }
    return c;
  }

  template <int c>
  HWY_INLINE bool keep_single(double limit, double* inverse, PivotTally& tally) const {
    const double multiplier = largest_[c] * std::abs(diagonal_[c]);
    if (!(multiplier <= limit)) return false;
    const double* w = at_.w + c * at_.stride;
    double* l = at_.l + c * at_.stride;
    const Vector factor = splat(diagonal_[c]);
    for (int i = (at_.first + c) & -kWidth; i < at_.rows; i += kWidth)
      store(hn::Mul(load(w + i), factor), l + i);
    inverse[0] = diagonal_[c];
    inverse[1] = 0;
    tally.positive += diagonal_[c] > 0 ? 1 : 0;
    tally.negative += diagonal_[c] > 0 ? 0 : 1;
    tally.smallest = std::min(tally.smallest, size_[c]);
    tally.growth = std::max(tally.growth, multiplier * largest_[c]);
    return true;
  }

  template <int c>
  HWY_INLINE bool keep_pair(double limit, double* inverse, PivotTally& tally) const {
    const double e = diagonal_[c];
    const double f = off_[c];
    const double g = diagonal_[c + 1];
    const double of_first = std::abs(e) * largest_[c] + std::abs(f) * largest_[c + 1];
    const double of_second = std::abs(f) * largest_[c] + std::abs(g) * largest_[c + 1];
    if (!(of_first <= limit && of_second <= limit)) return false;
    const std::ptrdiff_t stride = at_.stride;
    const double* w = at_.w + c * stride;
    double* l = at_.l + c * stride;
    for (int i = (at_.first + c) & -kWidth; i < at_.rows; i += kWidth) {
      const Vector u = load(w + i);
      const Vector v = load(w + stride + i);
      store(hn::MulAdd(splat(e), u, hn::Mul(splat(f), v)), l + i);
      store(hn::MulAdd(splat(f), u, hn::Mul(splat(g), v)), l + stride + i);
    }
    inverse[0] = e;
    inverse[1] = f;
    inverse[2] = g;
    inverse[3] = 0;
    tally.positive += positive_[c];
    tally.negative += 2 - positive_[c];
    tally.smallest = std::min(tally.smallest, size_[c]);
    tally.growth = std::max({tally.growth, of_first * largest_[c], of_second * largest_[c + 1]});
    return true;
  }

  const TileColumns at_;
  /// The lower triangle of T, and then of M.
  double m_[kSize][kSize]{};
  /// D^-1. The other lists hold a pair's figure at its first column.
  double diagonal_[kSize]{}, off_[kSize]{};
  bool pair_[kSize]{};
  /// The smallest eigenvalue of the pivot, roughly, and how many of a pair's are positive.
  double size_[kSize]{};
  int positive_[kSize]{};
  /// Of each column of W.
  double largest_[kSize]{};
};

}  // namespace tricycle::detail::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
