// The inverse on one front against LAPACK.
#include "kernels/front_inverse.hpp"

#include <gtest/gtest.h>

#include <algorithm>
#include <cmath>
#include <numeric>
#include <random>

#include "kernels/elimination.hpp"
#include "support/dense.hpp"

namespace tricycle::test {
namespace {

/// A random front with a weak diagonal, partly factored, and its inverse from LAPACK.
class InvertedFront {
 public:
  InvertedFront(int order, int candidates, bool symmetric) {
    std::mt19937 random(order + candidates);
    std::normal_distribution<double> normal;
    Dense matrix(order);
    front_.reset(order, symmetric);
    for (int j = 0; j < order; ++j) {
      for (int i = symmetric ? j : 0; i < order; ++i) {
        front_.column(j)[i] = matrix(i, j) = normal(random) * (i == j ? 0.1 : 1);
        if (symmetric) matrix(j, i) = matrix(i, j);
      }
    }
    factors = elimination_.run(front_, candidates, {0.1}, store_);
    inverse_ = inverse_of(matrix);
    tolerance = 1e-13 * condition_of(matrix);
    equations_ = elimination_.origin;
    detail::follow_row_exchanges(factors, equations_);
  }

  /// Of Z, or of its transpose for side 1.
  [[nodiscard]] double entry(int side, int i, int j) const {
    if (side == 1) std::swap(i, j);
    return inverse_(elimination_.origin[i], equations_[j]);
  }

  void expect_inverse(const detail::FrontInverse& z) const {
    std::vector<double> found, expected;
    for (int side = 0; side < z.count(); ++side) {
      for (int j = 0; j < factors.order; ++j) {
        for (int i = 0; i < factors.order; ++i) {
          found.push_back(z.sides[side].column(j)[i]);
          expected.push_back(entry(side, i, j));
        }
      }
    }
    EXPECT_TRUE(std::ranges::all_of(found, [](double value) { return std::isfinite(value); }));
    EXPECT_LE(relative_difference(found, expected), tolerance);
  }

  detail::FrontFactors factors;
  double tolerance;

 private:
  detail::Front front_;
  detail::FactorStore store_;
  detail::Elimination elimination_;
  Dense inverse_;
  std::vector<int> equations_;
};

TEST(FrontInverse, MatchesLapack) {
  detail::FrontInverter inverter;
  for (const auto& [order, candidates] :
       {std::pair(2, 2), {9, 6}, {43, 22}, {201, 3}, {230, 61}, {301, 275}, {270, 270}}) {
    for (const bool symmetric : {true, false}) {
      SCOPED_TRACE(testing::Message() << order << " " << candidates << " " << symmetric);
      const InvertedFront front(order, candidates, symmetric);
      const int pivots = front.factors.eliminated;
      const int rest = order - pivots;
      if (pivots == 0) continue;
      // Whatever the storage holds at first must not reach the result.
      std::vector<double> storage(detail::FrontInverse::size_for(order, symmetric), NAN);
      const auto whole = detail::FrontInverse::in(storage.data(), order, symmetric);
      for (int side = 0; side < whole.count(); ++side) {
        for (int k = 0; k < rest * rest; ++k) {
          const int i = pivots + k % rest;
          const int j = pivots + k / rest;
          whole.sides[side].column(j)[i] = front.entry(side, i, j);
        }
      }
      inverter.invert(front.factors, whole);
      front.expect_inverse(whole);
    }
  }
}

}  // namespace
}  // namespace tricycle::test
