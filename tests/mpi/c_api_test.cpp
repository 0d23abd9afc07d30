#include <array>
#include <cmath>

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

TEST(CApi, GivesTransposedSolvesTheDeterminantAndEntriesOfTheInverse) {
  // With -2 on the diagonal and 1 below it, entry (i, j) of the inverse is -2^(j - i - 1) for i >=
  // j.
  constexpr int kRows = 5;
  const int64_t first = kRows * rank_in() + 1;
  const int order = kRows * size_of();
  Triplets entries;
  std::vector<int> stages;
  for (int64_t row = first; row < first + kRows; ++row) {
    entries.add(row, row, -2);
    if (row > 1) entries.add(row, row - 1, 1);
    stages.push_back(static_cast<int>(row / 2));
  }
  tricycle_solver* solver = nullptr;
  ASSERT_EQ(tricycle_create(MPI_COMM_WORLD, &solver), TRICYCLE_SUCCESS);
  EXPECT_EQ(tricycle_determinant(solver, nullptr, nullptr), TRICYCLE_BAD_INPUT);
  ASSERT_EQ(tricycle_analyse(solver, kRows, std::ssize(entries.values), entries.rows.data(),
                             entries.columns.data(), entries.values.data(), stages.data(), 0, 1),
            TRICYCLE_SUCCESS);
  ASSERT_EQ(tricycle_factor(solver, entries.values.data()), TRICYCLE_SUCCESS);

  int sign = 0;
  double log_abs = 0;
  EXPECT_EQ(tricycle_determinant(solver, &sign, &log_abs), TRICYCLE_SUCCESS);
  EXPECT_EQ(sign, order % 2 == 0 ? 1 : -1);
  EXPECT_NEAR(log_abs, order * std::log(2), 1e-12);

  double condition = 0;
  EXPECT_EQ(tricycle_condition(solver, &condition, nullptr), TRICYCLE_SUCCESS);
  EXPECT_NEAR(condition, 3 * (1 - std::ldexp(1.0, -order)), 1e-12);

  // The columns sum to -1, but for the last.
  std::vector<double> x(kRows, -1);
  if (rank_in() + 1 == size_of()) x.back() = -2;
  EXPECT_EQ(tricycle_solve_transposed(solver, 1, x.data(), x.data(), nullptr), TRICYCLE_SUCCESS);
  EXPECT_LE(relative_difference(x, std::vector<double>(kRows, 1)), 1e-14);

  std::array<int64_t, 3> rows{first, first + 1, first};
  const std::array<int64_t, 3> columns{first, first, first + 1};
  std::vector<double> values(3);
  EXPECT_EQ(tricycle_inverse_entries(solver, 3, rows.data(), columns.data(), values.data()),
            TRICYCLE_SUCCESS);
  EXPECT_LE(relative_difference(values, {-0.5, -0.25, 0}), 1e-14);
  if (rank_in() == 0) rows[0] = 0;
  EXPECT_EQ(tricycle_inverse_entries(solver, 3, rows.data(), columns.data(), values.data()),
            TRICYCLE_BAD_INPUT);
  EXPECT_TRUE(contains(tricycle_message(solver), "entry (0, 1), counted from 1"));
  tricycle_destroy(solver);
}

}  // namespace
}  // namespace tricycle::test
