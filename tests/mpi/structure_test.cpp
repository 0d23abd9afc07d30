#include <algorithm>

#include "support/chain.hpp"
#include "support/checks.hpp"

namespace tricycle::test {
namespace {

constexpr int kChainStates = 5;
constexpr int kChainStages = 40;

/// Collocation with three points. Variables and constraints are named two ways: by element first,
/// and by time in the last place.
struct Model {
  Chain chain;
  std::vector<std::string> by_element;
  std::vector<std::string> by_time;

  int add(const std::string& family, int element, int point, int state) {
    const std::string i = std::to_string(state);
    by_element.push_back(family + "[" + std::to_string(element + 1) + "," + std::to_string(point) +
                         "," + i + "]");
    by_time.push_back("m.unit[a]." + (family == "s_z" ? "z" : family) + "[" + i + "," +
                      std::to_string(element + 0.3 * point) + "]");
    return chain.add_row(element);
  }
  int add_global(const std::string& name) {
    by_element.push_back(name);
    by_time.push_back(name);
    return chain.add_row(kBorder);
  }

  Model(bool final_time, bool periodic) {
    std::mt19937 random(1);
    const auto join = [&](int i, int j) {
      chain.entries.add(i, j, 1 + static_cast<double>(random() % 64) / 64);
    };
    const int global = final_time ? add_global("tf") : -1;
    if (final_time) join(global, global);
    std::vector<int> first;
    std::vector<int> continuity;
    for (int k = 0; k < kChainStages; ++k) {
      std::vector<std::vector<int>> z(4);
      for (int point = 0; point < 4; ++point) {
        for (int i = 0; i < kChainStates; ++i) {
          const int v = z[point].emplace_back(add(point == 0 ? "s_z" : "z", k, point, i));
          join(v, v);
        }
      }
      if (k == 0) first = z[0];
      for (int i = 0; i < std::ssize(continuity); ++i) join(continuity[i], z[0][i]);
      for (int point = 1; point < 4; ++point) {
        for (int i = 0; i < kChainStates; ++i) {
          const int row = add("ode", k, point, i);
          for (const auto& states : z) join(row, states[i]);
          chain.entries.add(row, z[point][i], 10);
          if (i > 0) join(row, z[point][i - 1]);
          if (final_time) join(row, global);
        }
      }
      continuity.clear();
      for (int i = 0; i < kChainStates && (k + 1 < kChainStages || periodic); ++i) {
        join(continuity.emplace_back(add("con_z", k, 3, i)), z[3][i]);
      }
    }
    for (int i = 0; i < std::ssize(continuity); ++i) join(continuity[i], first[i]);
  }
};

struct Found {
  Structure structure;
  ChainShape shape;
  Report report;
};

/// Finds the stages, and checks the inertia and a solve against MUMPS without them.
Found find(const Chain& chain, const std::vector<std::string>& names = {}) {
  const Structure structure = find_structure(MPI_COMM_WORLD, chain.share(), share_of(names));
  const BlockTridiagonalMatrix matrix(MPI_COMM_WORLD, chain.share(), structure);
  Solver solver(matrix);
  solver.factor();
  std::vector<double> x(matrix.local_rows(), 1);
  matrix.multiply(x, x);
  const std::vector<double> b = whole_of(x);
  EXPECT_TRUE(solver.solve(x, x).solved());

  Chain plain = chain;
  std::ranges::fill(plain.stages, 0);
  const Solved reference = solve(plain, b, with(Method::mumps));
  EXPECT_EQ(text_of(solver.report().inertia), text_of(reference.report.inertia));
  if (solver.report().null_pivots.empty()) {
    EXPECT_LE(relative_difference(whole_of(x), reference.x), 1e-7);
  }
  return {structure, matrix.shape(), solver.report()};
}

int widest_cut(const Found& found) {
  return found.shape.cut_sizes.empty() ? 0 : std::ranges::max(found.shape.cut_sizes);
}

TEST(Structure, TheGraphGivesSmallCutsAndStagesThatRepeatInAnyRowOrder) {
  Model model(false, false);
  std::mt19937 random(2);
  for (const bool shuffled : {false, true}) {
    if (shuffled) model.chain.shuffle(random);
    const Found found = find(model.chain);
    EXPECT_EQ(found.structure.source, Structure::Source::graph);
    EXPECT_EQ(found.report.method, Method::partitioned);
    EXPECT_EQ(widest_cut(found), 2 * kChainStates);
    EXPECT_GE(std::ssize(found.shape.stage_sizes), kChainStages / 2 - 1);
    EXPECT_EQ(found.structure.places.empty(), !shuffled);
    EXPECT_GT(found.report.work.lane_stages, 10 * found.report.work.pivoting_stages);
    EXPECT_LE(found.report.work.new_plans, 6 + 2 * size_of());
  }
}

TEST(Structure, ARowThatTouchesManyStagesGoesToTheBorder) {
  const Model model(true, false);
  for (const auto& names : {std::vector<std::string>(), model.by_element, model.by_time}) {
    const Found found = find(model.chain, names);
    EXPECT_EQ(found.structure.source,
              names.empty() ? Structure::Source::graph : Structure::Source::names);
    EXPECT_EQ(found.shape.border, 1);
    EXPECT_EQ(widest_cut(found), 2 * kChainStates);
  }
}

TEST(Structure, APeriodicLinkIsBorderedByNamesAndFoldedByTheGraph) {
  const Model model(false, true);
  const Found named = find(model.chain, model.by_element);
  EXPECT_EQ(named.shape.border, kChainStates);
  EXPECT_EQ(widest_cut(named), 2 * kChainStates);
  const Found folded = find(model.chain);
  EXPECT_EQ(folded.report.method, Method::partitioned);
  EXPECT_LE(widest_cut(folded), 4 * kChainStates);
}

TEST(Structure, MisleadingNamesLoseToTheGraph) {
  Model model(false, false);
  std::mt19937 random(3);
  std::shuffle(model.by_element.begin(), model.by_element.end(), random);
  const Found found = find(model.chain, model.by_element);
  EXPECT_EQ(found.structure.source, Structure::Source::graph);
  EXPECT_EQ(widest_cut(found), 2 * kChainStates);
}

TEST(Structure, ALongGridIsCutAcrossSpaceThoughItsNamesGiveTime) {
  constexpr int kElements = 5;
  constexpr int kTimes = 8 * kElements;
  constexpr int kCells = 800;
  Triplets grid;
  std::vector<std::string> names;
  grid.local_rows = rank_in(MPI_COMM_WORLD) == 0 ? kTimes * kCells : 0;
  for (int row = 0; row < grid.local_rows; ++row) {
    names.push_back("x[" + std::to_string(row / kCells / 8) + ",at" + std::to_string(row) + "]");
    grid.add(row, row, 4);
    if (row % kCells > 0) grid.add(row, row - 1, -1);
    if (row >= kCells) grid.add(row, row - kCells, -1);
  }
  const Structure structure = find_structure(MPI_COMM_WORLD, grid, names);
  EXPECT_EQ(structure.source, Structure::Source::graph);
  EXPECT_GT(BlockTridiagonalMatrix(MPI_COMM_WORLD, grid, structure).stages(), 10 * kElements);
}

TEST(Structure, AMatrixWithNoChainNeedsNoMumps) {
  std::mt19937 random(4);
  const Found found = find(random_blocks(random, 1, 300, 300, 0.2));
  EXPECT_EQ(found.structure.source, Structure::Source::none);
  EXPECT_EQ(found.report.method, Method::partitioned);
  EXPECT_TRUE(contains(found.report.reason, size_of() == 1 ? "every matrix" : "no useful chain"));
}

TEST(Structure, WhateverItFindsIsBlockTridiagonal) {
  std::mt19937 random(5);
  for (int trial = 0; trial < (size_of() == 1 ? 150 : 10); ++trial) {
    SCOPED_TRACE(trial);
    Chain chain = trial % 3 == 0 ? random_blocks(random, 1 + trial, 1, 12, 0.05 * (1 + trial % 7))
                                 : random_kkt(random, 5 + trial, random() & kAllTraits);
    std::vector<std::string> names;
    for (int row = 0; trial % 2 == 0 && row < chain.order(); ++row) {
      const int index = random() % 50 == 0 ? static_cast<int>(random() % 99) : chain.stages[row];
      names.push_back(random() % 10 == 0 ? "p" : "x[" + std::to_string(index) + "]");
    }
    if (trial % 4 == 1) chain.shuffle(random);
    const Structure structure = find_structure(MPI_COMM_WORLD, chain.share(), share_of(names));
    EXPECT_NO_THROW(BlockTridiagonalMatrix(MPI_COMM_WORLD, chain.share(), structure));
  }
}

}  // namespace
}  // namespace tricycle::test
