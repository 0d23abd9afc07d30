// The tree across the ranks: on random divisions against LAPACK, and on dissected meshes and trees
// against closed forms.
#include <cmath>
#include <numbers>
#include <thread>

#include "backends/connect.hpp"
#include "io/generated_system.hpp"
#include "solver/driver/driver.hpp"
#include "support/chain.hpp"
#include "support/checks.hpp"
#include "support/hard_cases.hpp"
#include "support/inverse_entries.hpp"

namespace tricycle::test {
namespace {

class Tree : public testing::Test {
 protected:
  void SetUp() override {
    if (size_of() == 1) GTEST_SKIP();
  }
};

/// A solver whose rows were sent to ranks at random, in runs of the given length. Short runs leave
/// nearly every row in a separator, so that even a small matrix has wide fronts.
detail::Driver divided_at_random(const Chain& chain, int run, std::mt19937& random,
                                 const SolverOptions& options = {}) {
  const auto connect = [] { return detail::connect(MPI_COMM_WORLD); };
  const auto given =
      std::make_shared<detail::StagedMatrix>(connect(), chain.share(), share_of(chain.stages));
  std::vector<detail::RowHome> homes(chain.order());
  for (int row = 0; row < chain.order(); ++row)
    homes[row].rank = row % run == 0 ? static_cast<int>(random() % size_of()) : homes[row - 1].rank;
  const auto twin = std::make_shared<detail::StagedMatrix>(connect(), *given);
  twin->divide(*given, homes);
  given->adopt_twin(twin);
  return {given, options};
}

/// Factors, and checks solves for consistent right-hand sides: one by itself, and some as a block.
void expect_solves(detail::Driver& driver, const Dense& dense, std::mt19937& random,
                   bool transposed = false) {
  driver.factor();
  EXPECT_EQ(driver.report().method, Method::partitioned) << driver.report().fallback;
  for (const int columns : {1, 4}) {
    std::vector<std::vector<double>> whole;
    std::vector<double> x;
    for (int c = 0; c < columns; ++c) {
      whole.push_back(dense.times(random_vector(random, dense.order)));
      std::ranges::copy(share_of(whole.back()), std::back_inserter(x));
    }
    const SolveResult result = driver.solve(x, x, columns, transposed);
    EXPECT_TRUE(result.solved()) << result.message;
    EXPECT_LE(result.refinement_steps, 3);
    const std::vector<double> last(x.end() - std::ssize(x) / columns, x.end());
    EXPECT_LE(backward_error(dense, whole_of(last), whole.back()), 1e-14);
  }
}

void expect_determinant(detail::Driver& driver, const Dense& dense) {
  const Determinant found = driver.determinant();
  const Determinant expected = determinant_of(dense);
  EXPECT_EQ(found.sign, expected.sign);
  EXPECT_NEAR(found.log_abs, expected.log_abs, 1e-7);
}

TEST_F(Tree, AnyDivisionGivesTheInertiaAndTheNullPivotsOfLapack) {
  int singular = 0;
  for (int trial = 0; trial < 60 * trial_factor(); ++trial) {
    SCOPED_TRACE(trial);
    std::mt19937 random(trial);
    const unsigned some = random();
    const Chain chain = random_kkt(random, 1 + trial % 12, some & random() & kAllTraits);
    const Dense dense = chain.dense();
    const std::optional<Inertia> inertia = inertia_of(dense);
    if (!inertia) continue;
    detail::Driver driver = divided_at_random(chain, 1 + trial % 3 * 7, random);
    expect_solves(driver, dense, random);
    EXPECT_EQ(text_of(driver.report().inertia), text_of(inertia));
    if (const auto rest = inertia_of(dense.without(driver.report().null_pivots))) {
      EXPECT_EQ(rest->zero, 0);
      singular += inertia->zero > 0 ? 1 : 0;
    }
  }
  EXPECT_GT(singular, 3);
}

TEST_F(Tree, WideFrontsOfHardCasesKeepTheirInertia) {
  std::mt19937 random(1);
  for (const HardCase& hard : hard_cases(60)) {
    SCOPED_TRACE(hard.name);
    detail::Driver driver = divided_at_random(hard.chain, 2, random);
    driver.factor();
    const Inertia found = driver.inertia();
    EXPECT_TRUE(!found.exact || text_of(found) == text_of(hard.inertia)) << text_of(found);
  }
}

/// Constraints have no diagonal, so their pivots are carried from panel to panel, and delayed from
/// front to front. Dependent rows add null pivots.
TEST_F(Tree, WideIndefiniteFrontsMatchLapack) {
  for (const unsigned traits : {kSingularStages | kBorderRows, kDependentRows | kIndefinite}) {
    std::mt19937 random(traits);
    const Chain chain = random_kkt(random, 110, traits);
    const Dense dense = chain.dense();
    detail::Driver driver = divided_at_random(chain, 1, random);
    expect_solves(driver, dense, random);
    EXPECT_EQ(text_of(driver.report().inertia), text_of(inertia_of(dense)));
    EXPECT_GT(driver.report().work.messages, 8);
    if (driver.inertia().zero == 0) expect_determinant(driver, dense);
  }
}

TEST_F(Tree, WideFrontsOfLuSolveBothWaysAndGiveTheDeterminant) {
  for (const Symmetry symmetry : {Symmetry::general, Symmetry::symmetric}) {
    std::mt19937 random(3);
    const Chain chain = random_blocks(random, 14, 25, 45, 0.15, symmetry);
    const Dense dense = chain.dense();
    SolverOptions options;
    options.form = Form::general;
    detail::Driver driver = divided_at_random(chain, 3, random, options);
    expect_solves(driver, dense, random);
    expect_solves(driver, transpose_of(dense), random, true);
    expect_determinant(driver, dense);
  }
}

/// Checks the inverse wherever the transpose of the matrix has an entry, and at `others`. Returns
/// whether the factors at hand gave it.
bool expect_inverse(detail::Driver& driver, const Dense& dense,
                    std::vector<std::pair<int, int>> others = {}) {
  for (int j = 0; j < dense.order; ++j) {
    for (int i = 0; i < dense.order; ++i) {
      if (dense(j, i) != 0) others.emplace_back(i, j);
    }
  }
  std::vector<Index> rows, columns;
  for (const auto& [i, j] : others) {
    rows.push_back(i);
    columns.push_back(j);
  }
  expect_entries_of_inverse(dense, rows, columns,
                            driver.inverse_entries(share_of(rows), share_of(columns)));
  return !contains(driver.report().fallback, "second factorization");
}

TEST_F(Tree, AnyDivisionGivesTheInverseOnThePatternFromItsOwnFactors) {
  int delayed = 0;
  for (int trial = 0; trial < 16 * trial_factor(); ++trial) {
    SCOPED_TRACE(trial);
    std::mt19937 random(trial);
    const Chain chain =
        trial % 2 == 1 ? random_blocks(random, 2 + trial % 7, 3, 9, 0.5, Symmetry::general)
                       : random_kkt(random, 1 + trial % 12, random() & (kBorderRows | kIndefinite));
    const Dense dense = chain.dense();
    if (!solve_dense(dense, random_vector(random, dense.order))) continue;
    detail::Driver driver =
        divided_at_random(chain, 1 + trial % 3 * 7, random, {.pivot_threshold = 0.1});
    driver.factor();
    delayed += driver.report().work.delayed_pivots > 0 ? 1 : 0;
    EXPECT_TRUE(expect_inverse(driver, dense)) << driver.report().fallback;

    // Whole stages lie outside the pattern.
    std::vector<std::pair<int, int>> in_stages;
    for (int i = 0; trial % 4 < 2 && i < dense.order; ++i) {
      for (int j = 0; j < dense.order; ++j) {
        if (chain.stages[i] == chain.stages[j]) in_stages.emplace_back(i, j);
      }
    }
    expect_inverse(driver, dense, in_stages);
  }
  EXPECT_GT(delayed, 3);
}

/// A high threshold makes the panels exchange rows and carry columns on.
TEST_F(Tree, WideFrontsGiveTheInverseFromTheirOwnFactors) {
  for (int trial = 0; trial < 3; ++trial) {
    SCOPED_TRACE(trial);
    std::mt19937 random(trial);
    Chain chain = random_blocks(random, 12, 65, 75, 0.15,
                                trial == 0 ? Symmetry::general : Symmetry::symmetric);
    // Without a diagonal, every pivot is a pair, and few rows find a partner in their own block.
    Triplets& entries = chain.entries;
    for (std::size_t e = 0; trial == 2 && e < entries.values.size(); ++e)
      entries.values[e] *= entries.rows[e] == entries.columns[e] ? 0 : 1;
    detail::Driver driver = divided_at_random(chain, 1, random, {.pivot_threshold = 0.3});
    driver.factor();
    EXPECT_TRUE(expect_inverse(driver, chain.dense())) << driver.report().fallback;
  }
}

/// The seven-point Laplacian on a cube, less `shift` times the identity, with no stages.
Chain shifted_laplacian(int side, double shift) {
  Chain chain;
  for (int point = 0; point < side * side * side; ++point) {
    chain.entries.add(chain.add_row(0), point, 6 - shift);
    for (int step = 1; step <= side * side; step *= side) {
      if (point / step % side > 0) chain.entries.add(point, point - step, -1);
    }
  }
  return chain;
}

TEST_F(Tree, AMeshInAnyOrderIsDissectedAndHasTheSpectrumOfTheClosedForm) {
  constexpr int kSide = 19;
  std::mt19937 random(4);
  Chain chain = shifted_laplacian(kSide, 0);
  chain.shuffle(random);
  BlockTridiagonalMatrix matrix = chain.distribute();
  Solver solver(matrix);
  EXPECT_TRUE(contains(solver.report().reason, "dissected"));
  for (const double shift : {0.0, 0.9}) {
    Triplets shifted = chain.share();
    for (double& value : shifted.values) value -= value > 0 ? shift : 0;
    matrix.set_values(shifted.values);
    const Report& report = solver.factor();
    Index negative = 0;
    double log_abs = 0;
    for (int mode = 0; mode < chain.order(); ++mode) {
      double eigenvalue = 6 - shift;
      for (const int k : {mode % kSide, mode / kSide % kSide, mode / kSide / kSide})
        eigenvalue -= 2 * std::cos((k + 1) * std::numbers::pi / (kSide + 1));
      negative += eigenvalue < 0 ? 1 : 0;
      log_abs += std::log(std::abs(eigenvalue));
    }
    EXPECT_EQ(text_of(report.inertia),
              text_of(Inertia{chain.order() - negative, negative, 0, true}));
    EXPECT_EQ(report.fallback, "");
    EXPECT_LT(report.work.busiest_rank_flops, 1.6 * report.work.flops / size_of());
    EXPECT_NEAR(solver.determinant().log_abs, log_abs, 1e-7);

    // The product comes from the matrix as it was given, which must follow the new values too.
    const std::vector<double> x = share_of(random_vector(random, chain.order()));
    std::vector<double> b(x.size());
    if (shift == 0) continue;
    matrix.multiply(x, b);
    EXPECT_TRUE(solver.solve(b, b).solved());
    EXPECT_LT(relative_difference(whole_of(b), whole_of(x)), 1e-9);
  }
}

TEST_F(Tree, ADissectedMeshHasTheVariancesOfTheClosedFormAndTheSameBitsOnThreads) {
  constexpr int kSide = 19;
  const Chain chain = shifted_laplacian(kSide, 0);
  const std::vector<Index> points = share_of(std::vector<Index>{0, 9, 189, 3429, 3430, 5000, 6858});
  const auto angle = [](int k) { return (k + 1) * std::numbers::pi / (kSide + 1); };
  SolverOptions options;
  options.threads = 2;
  options.stop = [caller = std::this_thread::get_id()] {
    EXPECT_EQ(std::this_thread::get_id(), caller);
    return false;
  };
  const auto variances = [&] {
    Solver solver(chain.distribute(), options);
    EXPECT_TRUE(contains(solver.factor().reason, "dissected"));
    std::vector<double> found = solver.inverse_entries(points, points);
    EXPECT_EQ(solver.report().fallback, "");
    return found;
  };
  const std::vector<double> found = variances();
  EXPECT_TRUE(variances() == found);
  for (std::size_t i = 0; i < points.size(); ++i) {
    double expected = 0;
    for (int mode = 0; mode < chain.order(); ++mode) {
      double eigenvalue = 6;
      double weight = 1;
      for (int step = 1; step <= kSide * kSide; step *= kSide) {
        const double theta = angle(mode / step % kSide);
        const int place = static_cast<int>(points[i]) / step % kSide;
        eigenvalue -= 2 * std::cos(theta);
        weight *= 2 * std::pow(std::sin((place + 1) * theta), 2) / (kSide + 1);
      }
      expected += weight / eigenvalue;
    }
    EXPECT_NEAR(found[i], expected, 1e-12);
  }
}

TEST_F(Tree, AScenarioTreeIsSharedByItsBranches) {
  const auto recipe = detail::Recipe::parse("tree,stages=1093,states=8");
  const auto flops_on = [&](MPI_Comm comm) {
    // The lanes skip zeros and the pivoting kernel does not, so only one kernel's flops compare.
    SolverOptions options;
    options.kernel = Kernel::pivoting;
    Solver solver(detail::GeneratedShare(recipe, share_stages(comm, recipe.stages)).assemble(comm),
                  options);
    const Report& report = solver.factor();
    EXPECT_EQ(text_of(report.inertia), "10930 8744 0 exact");
    EXPECT_EQ(report.method, Method::partitioned);
    return report.work.busiest_rank_flops;
  };
  EXPECT_LT(flops_on(MPI_COMM_WORLD), 1.5 * flops_on(MPI_COMM_SELF) / size_of());
}

TEST_F(Tree, WideDenseBlocksAreSpreadOverTheRanks) {
  std::mt19937 random(5);
  constexpr int kOrder = 640;
  const StageRange own = share_stages(MPI_COMM_WORLD, 3);
  Blocks blocks(own.first, std::vector<int>(own.size(), kOrder), Symmetry::general);
  for (int stage = own.first; stage < own.last; ++stage) {
    blocks.add_dense(stage, stage, kOrder, random_vector(random, kOrder * kOrder));
    if (stage == 2) continue;
    blocks.add_dense(stage + 1, stage, kOrder, random_vector(random, kOrder * kOrder));
    blocks.add_dense(stage, stage + 1, kOrder, random_vector(random, kOrder * kOrder));
  }
  const BlockTridiagonalMatrix matrix(MPI_COMM_WORLD, blocks);
  Solver solver(matrix);
  EXPECT_TRUE(contains(solver.factor().reason, "spread"));
  const std::vector<double> ones(matrix.local_rows(), 1);
  std::vector<double> x(ones.size());
  matrix.multiply(ones, x);
  EXPECT_TRUE(solver.solve(x, x).solved());
  EXPECT_LT(relative_difference(whole_of(x), whole_of(ones)), 1e-8);
}

TEST_F(Tree, AnInterruptAtAnyPointOnOneRankEndsTheCallOnAll) {
  std::mt19937 random(6);
  const Chain chain = random_blocks(random, 14, 40, 50, 0.1);
  int fuse = 0;
  SolverOptions options;
  options.stop = [&] { return --fuse == 0; };
  detail::Driver driver = divided_at_random(chain, 1, random, options);
  int interrupts = 0;
  for (int victim = 0; victim < size_of(); ++victim) {
    for (int length = 1;; ++length) {
      fuse = rank_in() == victim ? length : 0;
      try {
        driver.factor();
        break;
      } catch (const Interrupted&) {
        ++interrupts;
      }
    }
  }
  EXPECT_GT(interrupts, size_of());
  fuse = 0;
  expect_solves(driver, chain.dense(), random);
}

TEST_F(Tree, AnInterruptOfTheInverseOnOneRankEndsTheCallOnAll) {
  std::mt19937 random(7);
  const Chain chain = random_blocks(random, 10, 55, 60, 0.1, Symmetry::general);
  int fuse = 0;
  detail::Driver driver = divided_at_random(
      chain, 1, random, {.pivot_threshold = 0.3, .stop = [&] { return --fuse == 0; }});
  driver.factor();
  int interrupts = 0;
  for (int length = 1; length == interrupts + 1; ++length) {
    fuse = rank_in() == size_of() / 2 ? length : 0;
    try {
      (void)driver.inverse_entries({}, {});
    } catch (const Interrupted&) {
      ++interrupts;
    }
  }
  EXPECT_GT(interrupts, 2);
  fuse = 0;
  EXPECT_TRUE(expect_inverse(driver, chain.dense()));
}

}  // namespace
}  // namespace tricycle::test
