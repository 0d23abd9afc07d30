#include <array>

#include "support/chain.hpp"
#include "support/checks.hpp"
#include "tricycle/tricycle.h"

namespace tricycle::test {
namespace {

TEST(CApi, ReturnsCodesAndMessagesInPlaceOfExceptions) {
  tricycle_solver* solver = nullptr;
  ASSERT_EQ(tricycle_create(MPI_COMM_WORLD, &solver), TRICYCLE_SUCCESS);
  EXPECT_EQ(tricycle_factor(solver, nullptr), TRICYCLE_BAD_INPUT);
  EXPECT_EQ(tricycle_set_option(solver, "metod", "tcr"), TRICYCLE_BAD_INPUT);
  EXPECT_TRUE(contains(tricycle_message(solver), "did you mean 'method'"));

  // Each rank has two rows, the second of them empty; indices count from 1.
  const int64_t row = 2 * rank_in() + 1;
  const double value = -4;
  EXPECT_EQ(
      tricycle_analyse(solver, 2, 1, rank_in() == 0 ? nullptr : &row, &row, &value, nullptr, 1, 1),
      TRICYCLE_BAD_INPUT);
  EXPECT_EQ(tricycle_analyse(solver, 2, 1, &row, &row, &value, nullptr, 1, 1), TRICYCLE_SUCCESS);
  EXPECT_EQ(tricycle_factor(solver, &value), TRICYCLE_SUCCESS);
  int64_t first = 0, total = 0;
  EXPECT_EQ(tricycle_null_pivots(solver, 1, &first, &total), TRICYCLE_SUCCESS);
  EXPECT_EQ(first, 2);
  EXPECT_EQ(total, size_of());
  std::array<double, 2> x{2, 0};
  EXPECT_EQ(tricycle_solve(solver, 1, x.data(), x.data(), nullptr), TRICYCLE_SUCCESS);
  EXPECT_EQ(x[0], -0.5);
  x[1] = 1;
  EXPECT_EQ(tricycle_solve(solver, 1, x.data(), x.data(), nullptr), TRICYCLE_NOT_SOLVED);
  tricycle_destroy(solver);
}

}  // namespace
}  // namespace tricycle::test
