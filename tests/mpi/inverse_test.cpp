// Entries of the inverse against dense LAPACK, and which factors they come from.
#include <hwy/targets.h>

#include <algorithm>
#include <cmath>

#include "support/chain.hpp"
#include "support/checks.hpp"
#include "support/inverse_entries.hpp"

namespace tricycle::test {
namespace {

struct EntryList {
  std::vector<Index> rows, columns;

  /// Takes the entries for which `wanted(i, j)` holds, column after column or row after row.
  template <class Wanted>
  EntryList(int order, bool by_rows, Wanted wanted) {
    for (int outer = 0; outer < order; ++outer) {
      for (int inner = 0; inner < order; ++inner) {
        const auto [i, j] = by_rows ? std::pair(outer, inner) : std::pair(inner, outer);
        if (!wanted(i, j)) continue;
        rows.push_back(i);
        columns.push_back(j);
      }
    }
  }
};

/// The entries that any factors give: those where the transpose of the matrix has one.
EntryList pattern_of(const Dense& matrix, bool by_rows) {
  return {matrix.order, by_rows, [&](int i, int j) { return matrix(j, i) != 0; }};
}

EntryList within_stages(const Chain& chain, int reach, bool by_rows) {
  return {chain.order(), by_rows, [&](int i, int j) {
            const auto [low, high] = std::minmax(chain.stages[i], chain.stages[j]);
            return low == kBorder || high - low <= reach;
          }};
}

/// The ranks share the list out, whoever holds the rows. Returns whether a copy was factored.
bool expect_entries(Solver& solver, const Dense& matrix, const EntryList& list) {
  expect_entries_of_inverse(matrix, list.rows, list.columns,
                            solver.inverse_entries(share_of(list.rows), share_of(list.columns)));
  return contains(solver.report().fallback, "second factorization");
}

Symmetry symmetry_of_trial(int trial) {
  return trial % 2 == 0 ? Symmetry::symmetric : Symmetry::general;
}

/// A field on a grid of `side` by `side` points, in which each point is coupled to its neighbours
/// and to itself at the next time. Its diagonal dominates.
Chain space_time(std::mt19937& random, int side, int steps, Symmetry symmetry) {
  std::uniform_real_distribution<double> weight(0.5, 1);
  Chain chain;
  chain.entries.symmetry = symmetry;
  const int size = side * side;
  for (int row = 0; row < size * steps; ++row) {
    chain.entries.add(chain.add_row(row / size), row, 6);
    const auto couple = [&](int other) {
      chain.entries.add(row, other, -weight(random));
      if (symmetry == Symmetry::general) chain.entries.add(other, row, -weight(random));
    };
    if (row % side > 0) couple(row - 1);
    if (row % size >= side) couple(row - side);
    if (row >= size) couple(row - size);
  }
  return chain;
}

/// The same matrix, with its blocks stored whole. The rows must be in the order of the stages.
BlockTridiagonalMatrix as_blocks(const Chain& chain, int size) {
  const Dense dense = chain.dense();
  const int stages = chain.order() / size;
  const StageRange own = share_stages(MPI_COMM_WORLD, stages);
  Blocks blocks(own.first, std::vector<int>(own.last - own.first, size), chain.entries.symmetry);
  for (int i = own.first; i < own.last; ++i) {
    const int last =
        chain.entries.symmetry == Symmetry::symmetric ? i : std::min(i + 1, stages - 1);
    for (int j = std::max(i - 1, 0); j <= last; ++j) {
      std::vector<double> values;
      for (int k = 0; k < size * size; ++k)
        values.push_back(dense(i * size + k / size, j * size + k % size));
      blocks.add_dense(i, j, size, values);
    }
  }
  return {MPI_COMM_WORLD, blocks};
}

/// Pivots that are as safe as those of a copy, so that the factors at hand can serve.
SolverOptions strictly(Method method, Kernel kernel = Kernel::automatic) {
  SolverOptions options = with(method, kernel);
  options.pivot_threshold = 0.1;
  return options;
}

TEST(Inverse, TheFactorsAtHandGiveTheirPatternWithDelayedPivots) {
  int delayed_at_hand = 0;
  for (int trial = 0; trial < 12 * trial_factor(); ++trial) {
    std::mt19937 random(trial);
    Chain chain = trial % 3 == 2
                      ? random_blocks(random, 3 + trial % 9, 3, 9, 0.4, Symmetry::general)
                      : random_kkt(random, 3 + trial % 14,
                                   random() & (kBorderRows | kSingularStages | kSingularCuts |
                                               kIndefinite | kWideCouplings | kDuplicates));
    if (trial % 4 == 0) chain.shuffle(random);
    const Dense dense = chain.dense();
    if (!solve_dense(dense, random_vector(random, dense.order))) continue;
    std::vector<SolverOptions> ways{
        strictly(Method::automatic, trial % 3 == 2 ? Kernel::automatic : Kernel::lanes),
        strictly(Method::partitioned, Kernel::pivoting), strictly(Method::tcr),
        strictly(Method::tcr)};
    ways.back().form = Form::general;
    for (const SolverOptions& options : ways) {
      SCOPED_TRACE(testing::Message() << trial << " " << &options - ways.data());
      Solver solver(chain.distribute(), options);
      const bool delayed = solver.factor().work.delayed_pivots > 0;
      EXPECT_FALSE(expect_entries(solver, dense, pattern_of(dense, trial % 2 == 0)))
          << solver.report().fallback;
      delayed_at_hand += delayed ? 1 : 0;
    }
  }
  EXPECT_GT(delayed_at_hand, 8);
}

TEST(Inverse, AnyOptionsGiveAllEntriesBetweenNeighbours) {
  for (int trial = 0; trial < 6 * trial_factor(); ++trial) {
    std::mt19937 random(100 + trial);
    Chain chain = trial % 2 == 1
                      ? random_blocks(random, 2 + trial % 7, 3, 9, 0.5, Symmetry::general)
                      : random_kkt(random, 2 + trial % 11, kBorderRows | kIndefinite);
    if (trial % 3 == 0) chain.shuffle(random);
    const Dense dense = chain.dense();
    if (!solve_dense(dense, random_vector(random, dense.order))) continue;
    for (const Method method : {Method::automatic, Method::tcr, Method::ycr, Method::mumps}) {
      SCOPED_TRACE(testing::Message() << trial << " " << to_string(method));
      Solver solver(chain.distribute(), with(method));
      solver.factor();
      const bool copied = expect_entries(solver, dense, within_stages(chain, 1, trial % 4 < 2));
      EXPECT_TRUE(copied || (method != Method::ycr && method != Method::mumps));
      expect_entries(solver, dense, {dense.order, false, std::equal_to<>()});
    }
  }
}

TEST(Inverse, DenseBlocksNeedNoCopyWithAnyInstructionSet) {
  // The largest fronts go by panels.
  for (const auto& [size, stages] : {std::pair(3, 19), {13, 9}, {139, 3}}) {
    for (int trial = 0; trial < (size > 100 && size_of() > 3 ? 0 : 2); ++trial) {
      std::mt19937 random(size);
      const Chain chain = random_blocks(random, stages, size, size, 1, symmetry_of_trial(trial));
      const Dense dense = chain.dense();
      const BlockTridiagonalMatrix matrix = as_blocks(chain, size);
      for (std::int64_t left = hwy::SupportedTargets(); left != 0; left &= left - 1) {
        SCOPED_TRACE(testing::Message() << size << " " << trial << " " << left);
        hwy::SetSupportedTargetsForTest(left);
        for (const Method method : {Method::automatic, Method::tcr}) {
          Solver solver(matrix, strictly(method));
          solver.factor();
          EXPECT_FALSE(expect_entries(solver, dense, within_stages(chain, 1, trial == 0)))
              << solver.report().fallback;
        }
        hwy::SetSupportedTargetsForTest(0);
      }
    }
  }
}

TEST(Inverse, ASpaceTimeFieldGivesItsVariancesAndItsDiagonalBlocks) {
  for (int trial = 0; trial < 4; ++trial) {
    SCOPED_TRACE(trial);
    std::mt19937 random(trial);
    Chain chain = space_time(random, 5, 16, symmetry_of_trial(trial));
    if (trial >= 2) chain.shuffle(random);
    BlockTridiagonalMatrix matrix = chain.distribute();
    Solver solver(matrix);
    const EntryList blocks = within_stages(chain, 0, trial % 2 == 0);
    for (int round = 0; round < 2; ++round) {
      solver.factor();
      const Dense factored = chain.dense();
      EXPECT_FALSE(expect_entries(solver, factored, {chain.order(), false, std::equal_to<>()}));
      expect_entries(solver, factored, blocks);
      // Values that have not been factored must not reach the result.
      for (double& value : chain.entries.values) value *= value > 0 ? 1.5 : 0.9;
      matrix.set_values(chain.share().values);
      expect_entries(solver, factored, blocks);
    }
    solver.factor();
    expect_entries(solver, chain.dense(), blocks);
  }
}

TEST(Inverse, LargeMultipliersAreNotTrusted) {
  // The first pivot of each stage passes the usual threshold, and its row is the only sparse one.
  Chain chain;
  for (int row = 0; row < 48; ++row) {
    const int first = row / 4 * 4;
    chain.entries.add(chain.add_row(row / 4), row, row == first ? 1e-4 : 0.7 + 0.01 * row);
    for (int other = first; other < row; ++other)
      chain.entries.add(row, other, 1 / (1.1 + row - other));
    if (row >= 4 && row != first) chain.entries.add(row, row - 4, 0.1);
  }
  const Dense dense = chain.dense();
  for (const Kernel kernel : {Kernel::lanes, Kernel::pivoting}) {
    Solver solver(chain.distribute(), with(Method::automatic, kernel));
    solver.factor();
    expect_entries(solver, dense, {chain.order(), false, std::equal_to<>()});
  }
}

TEST(Inverse, ABadEntryOnOneRankIsRefusedOnAll) {
  std::mt19937 random(1);
  const Chain chain = space_time(random, 2, 9, Symmetry::symmetric);
  Solver solver(chain.distribute());
  solver.factor();
  const auto ask = [&](std::vector<Index> rows, std::vector<Index> columns) {
    if (rank_in() + 1 < size_of()) rows = columns = {};
    return [&solver, rows, columns] { (void)solver.inverse_entries(rows, columns); };
  };
  EXPECT_TRUE(refuses(ask({34, 35, 36}, {35, 35, 35}), "(36, 35)"));
  EXPECT_TRUE(refuses(ask({0}, {-1}), "outside a matrix of order 36"));
  EXPECT_TRUE(refuses(ask({6, 7, 8}, {0, 0, 0}), "(8, 0) joins stages 2 and 0"));
  EXPECT_TRUE(refuses(ask({0, 1}, {0}), "has length 1"));
  EXPECT_TRUE(solver.inverse_entries({}, {}).empty());
  EXPECT_FALSE(expect_entries(solver, chain.dense(), pattern_of(chain.dense(), false)));
}

}  // namespace
}  // namespace tricycle::test
