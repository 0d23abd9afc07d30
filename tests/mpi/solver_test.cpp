// The life of a Solver: new values, several right-hand sides, fallbacks, and misuse.
#include <hwy/targets.h>

#include <cmath>

#include "support/chain.hpp"
#include "support/checks.hpp"

namespace tricycle::test {
namespace {

/// Barrier terms on about one variable in `rarity`, as late in an interior point method.
void add_barrier_terms(Chain& chain, std::mt19937& random, unsigned rarity) {
  for (std::size_t e = 0; e < chain.entries.values.size(); ++e) {
    if (chain.entries.rows[e] != chain.entries.columns[e]) continue;
    const bool active = random() % rarity == 0;
    chain.entries.values[e] = (active ? 1e9 : 1e-3) * (1 + static_cast<double>(random() % 7));
  }
}

TEST(Solver, GivesTheSameBitsForTheSameInput) {
  std::mt19937 random(1);
  Chain chain = random_kkt(random, 70, kWideCouplings | kBorderRows);
  add_barrier_terms(chain, random, 10);
  const std::vector<double> b = random_vector(random, chain.order());
  for (const Method method : {Method::partitioned, Method::tcr, Method::ycr}) {
    const std::vector<double> first = solve(chain, b, with(method)).x;
    EXPECT_EQ(solve(chain, b, with(method)).x, first);

    Solver solver(chain.distribute(), with(method));
    solver.factor();
    solver.factor();
    std::vector<double> x = share_of(b);
    EXPECT_TRUE(solver.solve(x, x).solved());
    EXPECT_EQ(whole_of(x), first);
  }
}

TEST(Solver, OnePlanServesAsBarrierTermsComeAndGo) {
  std::mt19937 random(2);
  Chain chain = random_kkt(random, 24 * size_of(), kPlain);
  BlockTridiagonalMatrix matrix = chain.distribute();
  Solver solver(matrix, with(Method::partitioned, Kernel::lanes));
  const Inertia convex = *solver.factor().inertia;
  EXPECT_GT(solver.report().work.new_plans, 0);
  EXPECT_EQ(solver.factor().work.new_plans, 0);

  Index later_plans = 0;
  for (const unsigned rarity : {20U, 3U, 1U, 1000U}) {
    add_barrier_terms(chain, random, rarity);
    for (std::size_t e = 0; e < chain.entries.values.size(); ++e) {
      const bool among_variables = chain.entries.columns[e] + 1 == chain.entries.rows[e] ||
                                   chain.entries.rows[e] + 1 == chain.entries.columns[e];
      if (among_variables && std::abs(chain.entries.values[e]) < 0.2) chain.entries.values[e] = 0;
    }
    matrix.set_values(chain.share().values);
    const Report& report = solver.factor();
    later_plans += report.work.new_plans;
    EXPECT_GT(report.work.lane_stages, report.work.pivoting_stages);
    EXPECT_EQ(text_of(report.inertia), text_of(convex));
    const std::vector<double> b = random_vector(random, chain.order());
    std::vector<double> x = share_of(b);
    EXPECT_TRUE(solver.solve(x, x).solved());
    if (size_of() <= 2) {
      EXPECT_LE(backward_error(chain.dense(), whole_of(x), b), 1e-14);
    }
  }
  EXPECT_EQ(later_plans, 0);
}

TEST(Solver, EveryInstructionSetAgreesWithThePivotingKernel) {
  std::mt19937 random(3);
  const std::vector<Chain> chains{random_kkt(random, 45, kIndefinite | kDependentRows),
                                  random_blocks(random, 3, 170, 200, 0.1)};
  for (const Chain& chain : chains) {
    const std::vector<double> b = chain.dense().times(random_vector(random, chain.order()));
    const Solved reference = solve(chain, b, with(Method::partitioned, Kernel::pivoting));
    for (std::int64_t left = hwy::SupportedTargets(); left != 0; left &= left - 1) {
      // With only the weaker targets left, the best of them that was compiled is chosen.
      hwy::SetSupportedTargetsForTest(left);
      const Solved solved = solve(chain, b, with(Method::partitioned, Kernel::lanes));
      hwy::SetSupportedTargetsForTest(0);
      SCOPED_TRACE(hwy::TargetName(left & -left));
      EXPECT_EQ(text_of(solved.report.inertia), text_of(reference.report.inertia));
      EXPECT_LE(backward_error(chain.dense(), solved.x, b), 1e-14);
    }
  }
}

TEST(Solver, SolvesSeveralRightHandSidesAgainstTheFactoredValues) {
  std::mt19937 random(4);
  const Chain chain = random_kkt(random, 9, kPlain);
  BlockTridiagonalMatrix matrix = chain.distribute();
  Solver solver(matrix);
  solver.factor();
  matrix.set_values(std::vector<double>(chain.share().values.size(), 0));

  const std::vector<std::vector<double>> columns{random_vector(random, chain.order()),
                                                 std::vector<double>(chain.order(), 0),
                                                 random_vector(random, chain.order())};
  std::vector<double> b;
  for (const auto& column : columns) std::ranges::copy(share_of(column), std::back_inserter(b));
  std::vector<double> x(b.size());
  EXPECT_TRUE(solver.solve(b, x, 3).solved());
  const auto rows = matrix.local_rows();
  for (int c = 0; c < 3; ++c) {
    const std::vector<double> own(x.begin() + c * rows, x.begin() + (c + 1) * rows);
    EXPECT_LE(relative_difference(whole_of(own), *solve_dense(chain.dense(), columns[c])), 1e-10);
  }
}

TEST(Solver, HandsOverToMumpsWhenDelaysPileUp) {
  // The chain's rows touch only the border, so none can be eliminated before it.
  Chain chain;
  const int border = chain.add_row(kBorder);
  for (int stage = 0; stage < 1200; ++stage) chain.entries.add(chain.add_row(stage), border, 1);
  const std::vector<double> b(chain.order(), 2);
  const Solved solved = solve(chain, b, with(Method::partitioned));
  EXPECT_EQ(solved.report.method, Method::mumps);
  EXPECT_TRUE(contains(solved.report.fallback, "piled up"));
  EXPECT_EQ(text_of(solved.report.inertia), "1 1 1199 exact");
  EXPECT_LE(backward_error(chain.dense(), solved.x, b), 1e-14);
}

TEST(Solver, PlansAgainIfItsFirstValuesWereZeros) {
  std::mt19937 random(5);
  const Chain real = random_kkt(random, 300, kPlain);
  Chain zeros = real;
  std::ranges::fill(zeros.entries.values, 0);
  BlockTridiagonalMatrix matrix = zeros.distribute();
  Solver solver(matrix);
  matrix.set_values(real.share().values);
  const Inertia expected = *solve(real, std::vector<double>(real.order(), 1)).report.inertia;
  const Index first_delays = solver.factor().work.delayed_pivots;
  for (int time = 0; time < 30; ++time)
    EXPECT_EQ(text_of(solver.factor().inertia), text_of(expected));
  EXPECT_LT(solver.report().work.delayed_pivots, first_delays / 2);
}

TEST(Solver, AStopInterruptsALargeFactorizationOnAllRanks) {
  std::mt19937 random(10);
  const BlockTridiagonalMatrix matrix = random_blocks(random, 2, 300, 300, 0.5).distribute();
  bool stopping = false;
  SolverOptions options = with(Method::partitioned);
  options.stop = [&] { return stopping; };
  Solver solver(matrix, options);
  stopping = true;
  EXPECT_THROW(solver.factor(), Interrupted);
  EXPECT_TRUE(refuses([&] { (void)solver.inertia(); }, "before a successful factor"));
  stopping = false;
  EXPECT_TRUE(solver.factor().inertia->exact);
}

TEST(Solver, SaysSoWhenTheToleranceIsOutOfReach) {
  std::mt19937 random(6);
  const Chain chain = random_kkt(random, 9, kPlain);
  SolverOptions options = with(Method::partitioned);
  options.tolerance = 1e-30;
  const Solved solved = solve(chain, random_vector(random, chain.order()), options);
  EXPECT_EQ(solved.result.status, SolveStatus::inaccurate);
  EXPECT_TRUE(contains(solved.report.fallback, "threshold was raised"));
  EXPECT_TRUE(contains(solved.report.fallback, "mumps"));
}

TEST(Solver, AMatrixOfZerosIsAllNullPivots) {
  Chain chain;
  chain.stages = {0, 0, 1, 2, kBorder};
  for (const Method method : {Method::partitioned, Method::tcr, Method::mumps}) {
    const Solved solved = solve(chain, std::vector<double>(5, 0), with(method));
    EXPECT_TRUE(solved.result.solved());
    EXPECT_EQ(solved.report.null_pivots, (std::vector<Index>{0, 1, 2, 3, 4}));
  }
}

TEST(Solver, RunsIndependentlyOnSplitCommunicators) {
  MPI_Comm half = MPI_COMM_NULL;
  MPI_Comm_split(MPI_COMM_WORLD, rank_in() % 2, 0, &half);
  std::mt19937 random(7 + rank_in() % 2);
  const Chain chain = random_kkt(random, 10 + rank_in() % 2, kPlain);
  const std::vector<double> b = random_vector(random, chain.order());
  for (const Method method : {Method::partitioned, Method::ycr, Method::mumps}) {
    EXPECT_LE(backward_error(chain.dense(), solve(chain, b, with(method), half).x, b), 1e-12);
  }
  MPI_Comm_free(&half);
}

TEST(Solver, MisuseIsRefusedOnEveryRank) {
  std::mt19937 random(8);
  const BlockTridiagonalMatrix matrix = random_kkt(random, 9, kPlain).distribute();
  Solver solver(matrix);
  std::vector<double> x(matrix.local_rows(), 1);
  EXPECT_TRUE(refuses([&] { (void)solver.solve(x, x); }, "before a successful factor"));
  EXPECT_TRUE(refuses([&] { (void)solver.inertia(); }, "before a successful factor"));
  solver.factor();
  if (rank_in() == 0) x[0] = NAN;
  EXPECT_TRUE(refuses([&] { (void)solver.solve(x, x); }, "NaN"));
  if (rank_in() == 0) x.push_back(0);
  EXPECT_TRUE(refuses([&] { (void)solver.solve(x, x); }, "length"));

  SolverOptions options;
  options.pivot_threshold = 2;
  EXPECT_TRUE(
      refuses([&] { Solver(matrix, options); }, "pivot_threshold is '2' but must be in (0, 0.5]"));
  if (size_of() > 1) {
    const Method method = rank_in() == 0 ? Method::tcr : Method::ycr;
    EXPECT_TRUE(refuses([&] { Solver(matrix, with(method)); }, "method differs between ranks"));
  }
}

TEST(Solver, ARequestThatCannotBeMetIsRefusedWithTheReason) {
  std::mt19937 random(9);
  const auto general = random_blocks(random, 4, 3, 3, 1, Symmetry::general).distribute();
  Solver solver(general);
  solver.factor();
  EXPECT_TRUE(refuses([&] { (void)solver.inertia(); }, "not symmetric has no inertia"));
  SolverOptions options;
  options.form = Form::symmetric;
  EXPECT_TRUE(refuses([&] { Solver(general, options); }, "not symmetric"));
  options = with(Method::ycr);
  options.singular_blocks = SingularBlocks::delay;
  EXPECT_TRUE(refuses([&] { Solver(general, options); }, "ycr cannot delay"));
}

}  // namespace
}  // namespace tricycle::test
