// What else the factors give: transposed and blocked solves, the determinant, entries of the
// inverse.
#include <algorithm>
#include <cmath>

#include "support/chain.hpp"
#include "support/checks.hpp"

namespace tricycle::test {
namespace {

/// A well-conditioned chain, which is not symmetric in the odd trials.
Chain regular_chain(int trial) {
  std::mt19937 random(trial);
  while (true) {
    Chain chain = trial % 4 == 3
                      ? random_blocks(random, 2 + trial % 9, 3, 8, 0.5, Symmetry::general)
                      : random_kkt(random, 2 + trial % 13,
                                   random() & (kBorderRows | kSingularStages | kIndefinite |
                                               kWideCouplings | kDuplicates));
    if (trial % 4 == 1) {
      const Triplets half = chain.entries;
      chain.entries.symmetry = Symmetry::general;
      for (std::size_t e = 0; e < half.values.size(); ++e) {
        chain.entries.add(half.columns[e], half.rows[e], half.values[e] * (1 + 0.1 * (e % 7)));
      }
    }
    if (trial % 3 == 0) chain.shuffle(random);
    if (solve_dense(chain.dense(), random_vector(random, chain.order()))) return chain;
  }
}

int trials() {
  return size_of() > 2 ? 8 : 24;
}

TEST(Queries, TransposedSolvesAndDeterminantsMatchLapack) {
  for (int trial = 0; trial < trials(); ++trial) {
    const Chain chain = regular_chain(trial);
    const BlockTridiagonalMatrix matrix = chain.distribute();
    std::mt19937 random(trial);
    const std::vector<double> b = random_vector(random, chain.order());
    const Determinant expected = determinant_of(chain.dense());
    std::vector<SolverOptions> ways{{}, with(Method::tcr), with(Method::ycr), with(Method::mumps)};
    if (trial % 2 == 0) ways.push_back(with(Method::partitioned, Kernel::mumps));
    for (const SolverOptions& options : ways) {
      SCOPED_TRACE(testing::Message() << trial << " " << to_string(options.method));
      Solver solver(matrix, options);
      const bool shifted = !solver.factor().shifted_blocks.empty();
      if (shifted) {
        EXPECT_TRUE(refuses([&] { (void)solver.determinant(); }, "shifted"));
      } else {
        const Determinant found = solver.determinant();
        EXPECT_EQ(found.sign, expected.sign);
        EXPECT_NEAR(found.log_abs, expected.log_abs, 1e-7);
      }
      std::vector<double> x = share_of(b);
      const SolveResult result = solver.solve_transposed(x, x);
      EXPECT_TRUE(result.solved()) << result.message;
      EXPECT_LE(backward_error(transpose_of(chain.dense()), whole_of(x), b),
                options.method == Method::ycr ? 4e-12 : 1e-14);
    }
  }
}

TEST(Queries, EntriesOfTheInverseMatchLapack) {
  for (int trial = 0; trial < trials(); ++trial) {
    SCOPED_TRACE(trial);
    const Chain chain = regular_chain(trial);
    std::mt19937 random(trial + 1000 * rank_in());
    std::vector<Index> rows;
    std::vector<Index> columns;
    while (rows.size() < 12) {
      const Index i = static_cast<Index>(random() % chain.order());
      const Index j = rows.size() % 4 == 0 ? i : static_cast<Index>(random() % chain.order());
      const auto [low, high] = std::minmax(chain.stages[i], chain.stages[j]);
      if (low != kBorder && high > low + 1) continue;
      rows.push_back(i);
      columns.push_back(j);
    }
    BlockTridiagonalMatrix matrix = chain.distribute();
    Solver solver(matrix);
    solver.factor();
    const std::vector<double> found = solver.inverse_entries(rows, columns);
    std::vector<double> doubled = chain.share().values;
    for (double& value : doubled) value *= 2;
    matrix.set_values(doubled);
    solver.factor();
    const std::vector<double> halved = solver.inverse_entries(rows, columns);
    for (std::size_t e = 0; e < rows.size(); ++e) {
      std::vector<double> unit(chain.order(), 0);
      unit[columns[e]] = 1;
      const std::vector<double> column = *solve_dense(chain.dense(), unit);
      const double size =
          std::abs(std::ranges::max(column, {}, [](double v) { return std::abs(v); }));
      EXPECT_NEAR(found[e], column[rows[e]], 1e-7 * size);
      EXPECT_NEAR(2 * halved[e], column[rows[e]], 1e-7 * size);
    }
  }
}

TEST(Queries, ASingularMatrixOrAFarEntryIsRefused) {
  Chain chain;
  for (int stage = 0; stage < 4; ++stage) chain.entries.add(chain.add_row(stage), stage, stage);
  Solver solver(chain.distribute());
  const std::vector<Index> first{0};
  EXPECT_TRUE(refuses([&] { (void)solver.determinant(); }, "before a successful factor"));
  solver.factor();
  EXPECT_EQ(solver.determinant().sign, 0);
  EXPECT_TRUE(refuses([&] { (void)solver.inverse_entries(first, first); }, "singular"));
  EXPECT_TRUE(refuses([&] { (void)solver.inverse_entries(first, std::vector<Index>{3}); },
                      "between neighbours"));
}

TEST(Queries, ABlockOfRightHandSidesGivesEachItsOwnVerdict) {
  constexpr int kColumns = 13;
  std::mt19937 random(5);
  for (const Chain& chain : {random_kkt(random, 40, kBorderRows | kDependentRows),
                             random_blocks(random, 3, 60, 80, 0.5)}) {
    const Dense dense = chain.dense();
    const BlockTridiagonalMatrix matrix = chain.distribute();
    std::vector<std::vector<double>> columns;
    std::vector<double> b;
    for (int c = 0; c < kColumns; ++c) {
      columns.push_back(dense.times(random_vector(random, chain.order())));
      std::ranges::copy(share_of(columns.back()), std::back_inserter(b));
    }
    for (const Method method : {Method::automatic, Method::tcr}) {
      Solver solver(matrix, with(method));
      const bool singular = !solver.factor().null_pivots.empty();
      std::vector<double> x = b;
      EXPECT_TRUE(solver.solve(x, x, kColumns).solved());
      const auto rows = matrix.local_rows();
      for (int c = 0; c < kColumns; ++c) {
        const std::vector<double> own(x.begin() + c * rows, x.begin() + (c + 1) * rows);
        EXPECT_LE(backward_error(dense, whole_of(own), columns[c]), 1e-14);
      }
      x = b;
      std::ranges::copy(share_of(random_vector(random, chain.order())), x.begin() + 2 * rows);
      EXPECT_EQ(solver.solve(x, x, kColumns).status,
                singular ? SolveStatus::inconsistent : SolveStatus::solved);
    }
  }
}

}  // namespace
}  // namespace tricycle::test
