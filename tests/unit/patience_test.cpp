// When the barrier loop gives up on its present mu.
#include "ipm/patience.hpp"

#include <gtest/gtest.h>

namespace tricycle::detail {
namespace {

TEST(Patience, TiresOfOneMuAndNotOfAFallingOne) {
  Patience patience;
  for (int step = 0; step < 200; ++step)
    EXPECT_FALSE(patience.tires_of(std::ldexp(1, -(step / 20))));
  int steps = 0;
  while (steps < 200 && !patience.tires_of(1e-9)) ++steps;
  EXPECT_EQ(steps, 30);
}

TEST(Patience, RaisesMuAfterJammedStepsAndWaitsLongerEachTime) {
  Patience patience;
  for (const int wait : {10, 20, 40}) {
    int steps = 0;
    for (; steps < 200 && patience.raised(1e-9, 1e3, 0.1) != 0.1; ++steps)
      patience.note_step(0.01, 1);
    EXPECT_EQ(steps, wait);
  }
}

}  // namespace
}  // namespace tricycle::detail
