#include "mpcc/stationarity.hpp"

#include <gtest/gtest.h>

#include <vector>

namespace tricycle::detail {
namespace {

Stationarity classify(const std::vector<Biactive>& pairs) {
  return class_of(conditions_met(pairs));
}

TEST(Stationarity, FollowsTheSignsOfTheBiactiveMultipliers) {
  EXPECT_EQ(classify({}), Stationarity::strong);
  EXPECT_EQ(classify({{0, 1, 2}, {1, 0, 3}}), Stationarity::strong);
  EXPECT_EQ(classify({{0, 1, 2}, {1, -2, 0}}), Stationarity::m);
  EXPECT_EQ(classify({{0, -1, -1}, {1, 0, -1}}), Stationarity::c);
  EXPECT_EQ(classify({{0, -1, 1}, {1, 0, -1}}), Stationarity::a);
  EXPECT_EQ(classify({{0, -1, 1}, {1, -1, -1}}), Stationarity::weak);
}

}  // namespace
}  // namespace tricycle::detail
