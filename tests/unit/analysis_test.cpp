// Matching, plans and orderings, on matrices whose answer is known.
#include <gtest/gtest.h>

#include <cmath>

#include "analysis/analysis.hpp"
#include "analysis/matching.hpp"
#include "kernels/front_plan.hpp"

namespace tricycle::detail {
namespace {

TEST(Matching, GivesRowsThatShareTheirLargeEntryAVariableEach) {
  // Rows 3 and 4 are x + 1e-10 y and x + 1e-10 z.
  const std::vector<Position> entries{{3, 0}, {3, 1}, {4, 0}, {4, 2}};
  const std::vector<double> values{1, 1, 1, 0, 0, 1, 1e-10, 1, 1e-10};
  const std::vector<char> has_diagonal{1, 1, 1, 0, 0};
  const std::vector<char> kept(5, 0);
  const RowGraph graph({true, 5, entries, has_diagonal}, kept);
  const Matching matching = match_rows(graph, values.data(), MatchingEffort::usual);
  int large = 0;
  for (int e = 0; e < count(entries); ++e) {
    const auto [row, column] = entries[e];
    const double scaled =
        std::ldexp(values[5 + e], matching.exponents[row] + matching.exponents[column]);
    EXPECT_LE(scaled, 2);
    large += matching.partners[row] == column && scaled >= 1.0 / 32 ? 1 : 0;
  }
  EXPECT_EQ(large, 2);
}

TEST(Matching, LeavesAStructurallyDependentRowAlone) {
  const std::vector<Position> entries{{1, 0}, {2, 0}};
  const std::vector<double> values{1, 0, 0, 1, 1};
  const std::vector<char> has_diagonal{1, 0, 0};
  const std::vector<char> kept(3, 0);
  const Matching matching =
      match_rows({{true, 3, entries, has_diagonal}, kept}, values.data(), MatchingEffort::thorough);
  EXPECT_EQ(std::ranges::count(matching.partners, -1), 1);
  EXPECT_EQ(matching.exponents, std::vector<int>(3, 0));
}

TEST(FrontPlan, AZeroDiagonalSparesTheFillAmongItsPartnersRows) {
  // The pair (0, 1) touches row 2 by its first row, and row 3 by its second.
  const auto left_of = [](const std::vector<int>& diagonals) {
    FrontPattern pattern;
    pattern.reset(4, std::vector<char>{1, 0});
    for (const auto [row, column] : std::vector<Position>{{1, 0}, {2, 0}, {3, 1}})
      pattern.add(row, column);
    for (const int row : diagonals) pattern.add(row, row);
    FrontPlan plan(pattern);
    plan.list_left();
    return plan.left;
  };
  EXPECT_EQ(left_of({}), (std::vector<Position>{{1, 0}}));
  EXPECT_EQ(left_of({0}), (std::vector<Position>{{1, 0}, {1, 1}}));
  EXPECT_EQ(left_of({0, 1}), (std::vector<Position>{{0, 0}, {1, 0}, {1, 1}}));
}

/// The fewest flops that the analysis finds, with no lanes.
Analysis analysed(const std::vector<Position>& entries, const std::vector<int>& partners,
                  const std::vector<int>& stages) {
  const std::vector<char> has_diagonal(partners.size(), 1);
  const std::vector<char> kept(partners.size(), 0);
  return analyse({{true, count(partners), entries, has_diagonal}, kept, partners, stages, 0}, {});
}

TEST(Analysis, AChainOfFullBlocksCostsNoMoreThanASweep) {
  constexpr int kOrder = 40;
  constexpr int kStages = 32;
  std::vector<Position> entries;
  std::vector<int> stages;
  for (int row = 0; row < kOrder * kStages; ++row) {
    stages.push_back(row / kOrder);
    for (int column = std::max(row / kOrder - 1, 0) * kOrder; column < row; ++column)
      entries.push_back({row, column});
  }
  const double sweep = 7.0 / 3 * kOrder * kOrder * kOrder * kStages;
  EXPECT_LT(analysed(entries, std::vector<int>(stages.size(), -1), stages).flops, 1.1 * sweep);
}

}  // namespace
}  // namespace tricycle::detail
