// What the solver claims, on matrices chosen to make the claim false: determinants, entries of the
// inverse, "solved", null pivots and the condition number. TRICYCLE_TRIALS multiplies the trials.
#include <cmath>
#include <numeric>

#include "support/chain.hpp"
#include "support/checks.hpp"

namespace tricycle::test {
namespace {

int seeds(int on_few_ranks) {
  return (size_of() > 2 ? on_few_ranks / 4 : on_few_ranks) * trial_factor();
}

Symmetry symmetry_for(int seed) {
  return seed % 2 == 0 ? Symmetry::symmetric : Symmetry::general;
}

/// Full blocks of random numbers.
Chain full_chain(std::mt19937& random, int stages, int block, Symmetry symmetry) {
  return random_blocks(random, stages, block, block, 1, symmetry);
}

/// Replaces each value by change(row, column, value).
template <class Change>
Chain changed(Chain chain, Change change) {
  Triplets& entries = chain.entries;
  for (std::size_t e = 0; e < entries.values.size(); ++e)
    entries.values[e] = change(entries.rows[e], entries.columns[e], entries.values[e]);
  return chain;
}

/// Its diagonal blocks are just large enough to pass as pivots, which makes the factors grow.
Chain weak_diagonal_blocks(int seed) {
  std::mt19937 random(seed);
  const Chain chain = full_chain(random, 2 * (2 + seed % 5), 1 + seed % 3, symmetry_for(seed));
  return changed(chain, [&](Index i, Index j, double value) {
    return chain.stages[i] == chain.stages[j] ? 1e-4 * value : value;
  });
}

/// The error that a backward stable method may make, relative to the result.
double allowed_error(const Dense& matrix) {
  return 1e-13 * condition_of(matrix);
}

/// Factors `first`, and then the values of `second`, which has the same pattern.
Solver after_other_values(const Chain& first, const Chain& second, const SolverOptions& options) {
  BlockTridiagonalMatrix matrix = first.distribute();
  Solver solver(matrix, options);
  solver.factor();
  matrix.set_values(second.share().values);
  solver.factor();
  return solver;
}

void expect_determinant(const Solver& solver, const Dense& matrix) {
  const Determinant expected = determinant_of(matrix);
  const Determinant found = solver.determinant();
  EXPECT_EQ(found.sign, expected.sign);
  EXPECT_NEAR(found.log_abs, expected.log_abs, allowed_error(matrix));
}

void expect_diagonal_of_inverse(Solver& solver, const Dense& matrix) {
  const Dense inverse = inverse_of(matrix);
  std::vector<Index> rows(matrix.order);
  std::iota(rows.begin(), rows.end(), 0);
  const std::vector<double> found = solver.inverse_entries(rows, rows);
  double error = 0;
  double largest = 0;
  for (int i = 0; i < matrix.order; ++i)
    error = std::max(error, std::abs(found[i] - inverse(i, i)));
  for (const double value : inverse.values) largest = std::max(largest, std::abs(value));
  EXPECT_LE(error, allowed_error(matrix) * largest);
}

TEST(Claims, DeterminantsAreAsAccurateAsTheConditionAllows) {
  int fallbacks = 0;
  for (int seed = 0; seed < seeds(24); ++seed) {
    const Chain chain = weak_diagonal_blocks(seed);
    for (const Method method : {Method::automatic, Method::tcr, Method::ycr, Method::mumps}) {
      SCOPED_TRACE(testing::Message() << seed << " " << to_string(method));
      Solver solver(chain.distribute(), with(method));
      const Report before = solver.factor();
      if (!before.shifted_blocks.empty()) continue;
      expect_determinant(solver, chain.dense());
      EXPECT_EQ(text_of(solver.report().inertia), text_of(before.inertia));
      fallbacks += contains(solver.report().fallback, "without refinement") ? 1 : 0;
    }
  }
  EXPECT_GT(fallbacks, 0);
}

TEST(Claims, ScalesFromEarlierValuesSpoilNoDeterminantOrInverse) {
  for (int seed = 0; seed < seeds(16); ++seed) {
    SCOPED_TRACE(seed);
    std::mt19937 random(seed);
    // A KKT matrix, in which the rows with a low draw are the constraints.
    const std::vector<double> draws = random_vector(random, 96);
    const Chain chain = changed(full_chain(random, 12, 8, Symmetry::symmetric),
                                [&](Index i, Index j, double value) {
                                  return draws[i] < -0.2 && draws[j] < -0.2 ? 0 : value;
                                });
    if (!solve_dense(chain.dense(), draws)) continue;
    Chain earlier = full_chain(random, 12, 8, Symmetry::symmetric);
    std::vector<double> units = random_vector(random, chain.order());
    for (double& unit : units) unit = std::pow(1e8, unit);
    earlier.scale(units);

    BlockTridiagonalMatrix matrix = earlier.distribute();
    Solver solver(matrix);
    solver.factor();
    std::vector<Index> rows(chain.order());
    std::iota(rows.begin(), rows.end(), 0);
    (void)solver.inverse_entries(rows, rows);
    matrix.set_values(chain.share().values);
    solver.factor();
    expect_diagonal_of_inverse(solver, chain.dense());
    expect_determinant(solver, chain.dense());
  }
}

TEST(Claims, ScalesFromEarlierValuesHideNoInconsistentRow) {
  constexpr int kEmpty = 7;
  std::mt19937 random(1);
  const Chain regular = changed(full_chain(random, 6, 3, Symmetry::symmetric),
                                [](Index i, Index j, double value) { return i == j ? 20 : value; });
  Chain earlier = regular;
  std::vector<double> units(regular.order(), 1);
  units[kEmpty] = 1e25;
  earlier.scale(units);
  const Chain singular = changed(regular, [](Index i, Index j, double value) {
    return i == kEmpty || j == kEmpty ? 0 : value;
  });
  for (const Method method : {Method::automatic, Method::tcr, Method::ycr, Method::mumps}) {
    Solver solver = after_other_values(earlier, singular, with(method));
    // Many columns take another path than one.
    for (const int columns : {1, 8}) {
      for (const double in_empty_row : {0.0, 1.0}) {
        std::vector<double> b(singular.order(), 1);
        b[kEmpty] = in_empty_row;
        std::vector<double> x;
        for (int c = 0; c < columns; ++c) std::ranges::copy(share_of(b), std::back_inserter(x));
        EXPECT_EQ(solver.solve(x, x, columns).solved(), in_empty_row == 0)
            << to_string(method) << ", columns " << columns;
      }
    }
  }
}

TEST(Claims, AHugeNullVectorInTheSolutionHidesNoResidual) {
  for (int seed = 0; seed < seeds(80); ++seed) {
    std::mt19937 random(seed);
    // Small integers, of which most are zero, make nearly every such matrix singular.
    const Chain chain = changed(full_chain(random, 3 + seed % 6, 2, symmetry_for(seed)),
                                [](Index, Index, double value) { return std::trunc(1.1 * value); });
    const Dense dense = chain.dense();
    std::vector<double> b = dense.times(random_vector(random, chain.order()));
    for (double& value : b) value += 1e-4;
    const Solved solved = solve(chain, b, with(Method::ycr));
    if (!solved.result.solved()) continue;
    EXPECT_LE(relative_difference(dense.times(solved.x), b), 1e-6) << seed;
  }
}

/// The generator of a Markov chain, whose rates span ten decades. Its rows sum to zero.
Chain markov_generator(int seed) {
  std::mt19937 random(seed);
  const Chain rates =
      changed(full_chain(random, 6 + seed % 7, 1 + seed % 3, Symmetry::general),
              [](Index i, Index j, double value) { return i == j ? 0 : std::pow(1e5, value); });
  const std::vector<double> sums = rates.dense().times(std::vector<double>(rates.order(), 1));
  return changed(rates, [&](Index i, Index j, double rate) { return i == j ? -sums[i] : rate; });
}

TEST(Claims, LuFindsANullPivotInASingularMatrix) {
  for (int seed = 0; seed < seeds(120); ++seed) {
    const Chain chain = markov_generator(seed);
    for (const Method method : {Method::automatic, Method::tcr}) {
      Solver solver(chain.distribute(), with(method));
      EXPECT_FALSE(solver.factor().null_pivots.empty()) << seed << " " << to_string(method);
    }
  }
}

TEST(Claims, TheConditionNumberIsACloseLowerBound) {
  for (int seed = 0; seed < seeds(12); ++seed) {
    std::mt19937 random(seed);
    Chain chain = seed % 4 == 0 ? random_kkt(random, 8, kBorderRows | kDuplicates)
                                : full_chain(random, 7, 4, symmetry_for(seed));
    std::vector<double> units = random_vector(random, chain.order());
    for (double& unit : units) unit = std::pow(1e3, unit);
    chain.scale(units);
    chain.shuffle(random);
    const double expected = condition_of(chain.dense());
    for (const Method method : {Method::automatic, Method::tcr, Method::mumps}) {
      SCOPED_TRACE(testing::Message() << seed << " " << to_string(method));
      Solver solver(chain.distribute(), with(method));
      solver.factor();
      const auto [as_given, equilibrated] = solver.condition();
      EXPECT_LE(as_given, 1.001 * expected);
      EXPECT_GE(as_given, expected / 3);
      EXPECT_LT(equilibrated, as_given / 100);
    }
  }
}

/// Equilibration brings a dominant diagonal near 1, and so undoes any units but for small factors.
TEST(Claims, TheEquilibratedConditionNumberHardlyDependsOnUnits) {
  std::mt19937 random(3);
  Chain chain = changed(full_chain(random, 9, 3, Symmetry::symmetric),
                        [](Index i, Index j, double value) { return i == j ? 20 : value; });
  const double without_units = condition_of(chain.dense());
  std::vector<double> units = random_vector(random, chain.order());
  for (double& unit : units) unit = std::pow(1e3, unit);
  chain.scale(units);
  Solver solver(chain.distribute());
  solver.factor();
  EXPECT_LT(std::abs(std::log10(solver.condition().equilibrated / without_units)), 1.5);
}

TEST(Claims, AnEquilibratedMatrixHasOneConditionNumberAndASingularOneNone) {
  std::mt19937 random(2);
  const Chain chain = changed(full_chain(random, 9, 3, Symmetry::general),
                              [](Index i, Index j, double value) { return i == j ? 1 : value; });
  BlockTridiagonalMatrix matrix = chain.distribute();
  Solver solver(matrix);
  EXPECT_TRUE(refuses([&] { (void)solver.condition(); }, "before a successful factor"));
  solver.factor();
  EXPECT_EQ(solver.condition().equilibrated, solver.condition().as_given);
  matrix.set_values(changed(chain, [](Index i, Index, double value) { return i == 4 ? 0 : value; })
                        .share()
                        .values);
  solver.factor();
  EXPECT_EQ(solver.condition().as_given, HUGE_VAL);
  EXPECT_EQ(solver.condition().equilibrated, HUGE_VAL);
}

}  // namespace
}  // namespace tricycle::test
