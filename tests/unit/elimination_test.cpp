// The dense kernel, on fronts small enough to check by eye.
#include "kernels/elimination.hpp"

#include <gtest/gtest.h>

#include <numeric>

namespace tricycle::detail {
namespace {

struct Eliminated {
  Front front;
  FactorStore store;
  Elimination work;
  FrontFactors factors;

  Eliminated(const std::vector<double>& square, int order, int candidates, bool symmetric = true) {
    std::vector<int> places(order);
    std::iota(places.begin(), places.end(), 0);
    front.reset(order, symmetric);
    front.add(DensePiece{square.data(), order, order, symmetric}, places.data());
    factors = work.run(front, candidates, {}, store);
  }
};

TEST(Elimination, LeavesTheSchurComplement) {
  Eliminated done({2, 4, 4, 1}, 2, 1);
  EXPECT_EQ(done.factors.eliminated, 1);
  EXPECT_EQ(done.front.trailing(1).values[0], 1 - 4.0 * 4 / 2);
  EXPECT_EQ(done.work.tally.positive, 1);
}

TEST(Elimination, TakesATwoByTwoPivotOnAZeroDiagonal) {
  Eliminated done({0, 1, 1, 1, 0, 2, 1, 2, 5}, 3, 2);
  EXPECT_EQ(done.work.tally.positive, 1);
  EXPECT_EQ(done.work.tally.negative, 1);
  EXPECT_EQ(done.front.trailing(2).values[0], 5 - 2 * (1 * 2));
}

TEST(Elimination, DelaysAPivotThatFailsTheThreshold) {
  for (const bool symmetric : {true, false}) {
    const Eliminated done({1e-6, 0, 1, 0, 3, 0, 1, 0, 0}, 3, 2, symmetric);
    EXPECT_EQ(done.factors.eliminated, 1);
    EXPECT_EQ(done.work.origin, (std::vector<int>{1, 0, 2}));
  }
}

TEST(Elimination, DropsADependentRowAndSolvesTheRest) {
  Eliminated done({1, 2, 2, 4}, 2, 2);
  ASSERT_EQ(done.work.nulls, std::vector<int>{1});
  EXPECT_EQ(done.work.tally.positive, 1);
  std::vector<double> x{3, 6, 0, 0, 0, 0, 0, 0};
  done.factors.forward(x.data());
  done.factors.backward(x.data());
  EXPECT_EQ(x[0], 3);
  EXPECT_EQ(x[1], 0);
}

}  // namespace
}  // namespace tricycle::detail
