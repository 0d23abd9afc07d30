// Dividing large stages so that every rank gets its share of the rows.
#include "structure/balance.hpp"

#include <gtest/gtest.h>

#include <random>

#include "matrix/stage_owners.hpp"

namespace tricycle::detail {
namespace {

constexpr int kWidth = 20;
constexpr int kLength = 400;
constexpr int kRows = kWidth * kLength;

/// A long grid, and a last vertex that touches all of its one side.
std::vector<Position> bordered_grid() {
  std::vector<Position> edges;
  for (int v = 0; v < kRows; ++v) {
    edges.push_back({v, v % kWidth > 0 ? v - 1 : kRows});
    if (v >= kWidth) edges.push_back({v, v - kWidth});
  }
  return edges;
}

/// Short stages at the two ends, if asked for, and one that has all the rest.
std::vector<int> lopsided(bool short_first, bool short_last) {
  std::vector<int> labels(kRows + 1, short_first ? 1 : 0);
  if (short_first) std::fill_n(labels.begin(), 3 * kWidth, 0);
  if (short_last) std::fill_n(labels.rbegin() + 1, 3 * kWidth, short_first ? 2 : 1);
  labels.back() = kBorder;
  return labels;
}

TEST(Balance, EveryRankGetsItsShareOfALopsidedChain) {
  const std::vector<Position> edges = bordered_grid();
  const Graph graph(kRows + 1, edges);
  for (const auto& given : {lopsided(true, false), lopsided(false, true), lopsided(true, true)}) {
    for (int ranks = 2; ranks <= 8; ++ranks) {
      SCOPED_TRACE(ranks);
      const Staging staging = balanced(graph, Staging(graph, given), ranks);
      EXPECT_EQ(staging.border, 1);
      for (const auto [v, w] : edges)
        ASSERT_TRUE(w == kRows || std::abs(staging.labels[v] - staging.labels[w]) <= 1);
      std::vector<Index> rows(staging.stages, 0);
      for (int v = 0; v < kRows; ++v) ++rows[staging.labels[v]];
      const std::vector<Index> before = offsets<Index>(rows);
      const StageOwners owners = share_by_cost(rows, ranks, 1);
      for (int rank = 0; rank < ranks; ++rank)
        EXPECT_LE(before[owners.starts[rank + 1]] - before[owners.starts[rank]],
                  1.2 * kRows / ranks);
    }
  }
}

TEST(Balance, AStageWithNoNarrowCutStaysWhole) {
  std::vector<Position> edges = bordered_grid();
  std::mt19937 random(1);
  std::uniform_int_distribution<int> far(4 * kWidth, kRows - 1);
  for (int edge = 0; edge < kRows / 8; ++edge) edges.push_back({far(random), far(random)});
  const Graph graph(kRows + 1, edges);
  const std::vector<int> given = lopsided(true, false);
  EXPECT_EQ(balanced(graph, Staging(graph, given), 2).labels, given);
}

}  // namespace
}  // namespace tricycle::detail
