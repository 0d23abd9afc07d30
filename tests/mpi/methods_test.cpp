// What sets the methods apart: their counts, their shifts, and how they share work.
#include <bit>

#include "io/generators.hpp"
#include "support/chain.hpp"
#include "support/checks.hpp"

namespace tricycle::test {
namespace {

BlockTridiagonalMatrix generated(const std::string& text, MPI_Comm comm = MPI_COMM_WORLD) {
  const auto recipe = detail::Recipe::parse(text);
  return {comm, detail::generate(recipe, share_stages(comm, recipe.stages))};
}

/// Solves for a known solution, and returns the report.
Report check_solve(const BlockTridiagonalMatrix& matrix, const SolverOptions& options) {
  Solver solver(matrix, options);
  solver.factor();
  const std::vector<double> ones(matrix.local_rows(), 1);
  std::vector<double> x(ones.size());
  matrix.multiply(ones, x);
  EXPECT_TRUE(solver.solve(x, x).solved());
  EXPECT_LE(relative_difference(x, ones), 1e-7);
  EXPECT_EQ(solver.report().fallback, "");
  return solver.report();
}

TEST(Counts, TcrIsLinearAndYcrIsNLogN) {
  for (const int blocks : {4, 16, 37, 128}) {
    const auto matrix = generated("random,order=3,density=1,stages=" + std::to_string(blocks));
    const Index levels = std::bit_width(blocks - 1U);
    SolverOptions by_stage = with(Method::tcr);
    by_stage.singular_blocks = SingularBlocks::slack;
    const Work tcr = check_solve(matrix, by_stage).work;
    EXPECT_EQ(tcr.block_factorizations, blocks);
    EXPECT_EQ(tcr.levels, levels);
    const Work ycr = check_solve(matrix, with(Method::ycr)).work;
    EXPECT_GT(ycr.block_factorizations, blocks * levels);
    EXPECT_LE(ycr.block_factorizations, blocks * (levels + 1));
    EXPECT_EQ(ycr.levels, levels);

    const Work partitioned = check_solve(matrix, with(Method::partitioned)).work;
    EXPECT_EQ(partitioned.block_factorizations, blocks - 1);
    EXPECT_LE(partitioned.messages, 2 * (size_of() - 1));
    EXPECT_LE(tcr.messages, 2 * levels * (size_of() - 1));
    EXPECT_EQ(tcr.bytes > 0, size_of() > 1);
    EXPECT_GE(ycr.messages, tcr.messages);
  }
}

TEST(Counts, TheSymmetricFormHalvesTheWorkAndZeroColumnsCostNothing) {
  const auto matrix = generated("random,order=30,density=1,stages=16");
  SolverOptions general = with(Method::tcr);
  general.form = Form::general;
  const Work one_triangle = check_solve(matrix, with(Method::tcr)).work;
  const Work both = check_solve(matrix, general).work;
  EXPECT_NEAR(both.flops / one_triangle.flops, 2, 0.1);
  EXPECT_LE(static_cast<double>(one_triangle.bytes), 0.6 * static_cast<double>(both.bytes));

  // With two coupled states, a message holds at most four rows however large the stages are.
  const auto narrow =
      generated("dynamic,variables=40,constraints=10,states=2,density=0.5,stages=16");
  const Work work = check_solve(narrow, with(Method::tcr)).work;
  EXPECT_LE(work.bytes, work.messages * 8 * (2 + 3 * 4 + 10));
}

/// x_{k+1} = x_k + u_k with x_0 given, as two constraints in the first stage. That stage has only
/// its control to satisfy them with, so its block is singular, like the thesis's first block.
Chain rank_deficient_start(int stages, std::vector<int>& continuity) {
  Chain chain;
  std::array<int, 2> state{-1, -1};
  for (int stage = 0; stage < stages; ++stage) {
    const int control = chain.add_row(stage);
    chain.entries.add(control, control, 1);
    for (int i = 0; i < 2 && stage + 1 < stages; ++i) {
      const int row = continuity.emplace_back(chain.add_row(stage));
      chain.entries.add(row, control, 1 + i);
      if (stage > 0) chain.entries.add(row, state[i], 0.9);
      state[i] = chain.add_row(stage + 1);
      chain.entries.add(row, state[i], -1);
      chain.entries.add(state[i], state[i], 2);
    }
  }
  return chain;
}

TEST(Slack, TheShiftEqualsTheExplicitSlackSystem) {
  constexpr double kPenalty = 50;
  std::vector<int> continuity;
  const Chain chain = rank_deficient_start(6, continuity);
  std::mt19937 random(1);
  const std::vector<double> b = random_vector(random, chain.order());

  // Thesis (5.18) on the first block: c(x) - s = 0, with rho s^2 in the objective.
  Chain with_slacks = chain;
  for (const int row : {continuity[0], continuity[1]}) {
    const int slack = with_slacks.add_row(0);
    with_slacks.entries.add(slack, slack, 2 * kPenalty);
    with_slacks.entries.add(slack, row, -1);
  }
  std::vector<double> longer = b;
  longer.resize(with_slacks.order(), 0);
  std::vector<double> relaxed = *solve_dense(with_slacks.dense(), longer);
  relaxed.resize(b.size());
  const std::vector<double> original = *solve_dense(chain.dense(), b);
  ASSERT_GT(relative_difference(relaxed, original), 1e-3);

  for (const Method method : {Method::partitioned, Method::tcr, Method::ycr}) {
    SolverOptions options = with(method);
    options.singular_blocks = SingularBlocks::slack;
    options.slack_penalty = kPenalty;
    EXPECT_LE(relative_difference(solve(chain, b, options).x, original), 1e-10);
    options.refine = false;
    const Solved unrefined = solve(chain, b, options);
    // Where the first block goes last, it is met only after its neighbour has filled it in.
    const bool shifted = method != Method::tcr;
    EXPECT_EQ(unrefined.report.shifted_blocks, shifted ? std::vector<int>{0} : std::vector<int>{});
    EXPECT_LE(relative_difference(unrefined.x, shifted ? relaxed : original), 1e-12);
    EXPECT_EQ(unrefined.result.solved(), !shifted);
  }
}

TEST(Slack, OnlyTheMarkedRowsAreShifted) {
  std::vector<int> continuity;
  const Chain chain = rank_deficient_start(6, continuity);
  std::vector<int> marks(chain.order(), 0);
  marks[continuity[1]] = 1;
  BlockTridiagonalMatrix matrix = chain.distribute();
  matrix.mark_constraints(share_of(marks));
  SolverOptions options = with(Method::ycr);
  options.slack_penalty = 5;
  options.refine = false;
  Solver solver(matrix, options);
  solver.factor();
  const std::vector<double> b(chain.order(), 1);
  std::vector<double> x = share_of(b);
  EXPECT_FALSE(solver.solve(x, x).solved());

  Dense shifted = chain.dense();
  shifted(continuity[1], continuity[1]) = -0.1;
  EXPECT_LE(relative_difference(whole_of(x), *solve_dense(shifted, b)), 1e-12);
}

TEST(Sharing, RanksWithoutAStageHelpToCondense) {
  const auto matrix =
      generated("dynamic,variables=700,constraints=300,states=5,density=0.03,stages=2");
  const Report alone = check_solve(matrix, with(Method::partitioned, Kernel::pivoting));
  const Report shared = check_solve(matrix, with(Method::partitioned, Kernel::mumps));
  EXPECT_EQ(text_of(shared.inertia), text_of(alone.inertia));
  EXPECT_EQ(shared.work.mumps_stages, 2);
  if (size_of() <= 2) return;
  EXPECT_EQ(alone.work.idlest_rank_flops, 0);
  EXPECT_GT(shared.work.idlest_rank_flops, 0);
  if (size_of() >= 4) {
    EXPECT_LT(shared.work.busiest_rank_flops, 0.45 * shared.work.flops);
  }
}

TEST(Sharing, IdleRanksUpdateLargeBlocksWithScalapack) {
  const std::string recipe = "random,order=800,density=0.02,stages=2";
  const Report shared = check_solve(generated(recipe), with(Method::partitioned));
  const Report serial = check_solve(generated(recipe), with(Method::mumps));
  EXPECT_EQ(text_of(shared.inertia), text_of(serial.inertia));
  if (size_of() == 1) return;
  EXPECT_GT(shared.work.idlest_rank_flops, 0.02 * shared.work.flops / size_of());
  EXPECT_LT(shared.work.busiest_rank_flops, 0.85 * shared.work.flops);
}

TEST(Auto, NeverPaysForWideSparseCuts) {
  const Report chain = check_solve(generated("control,stages=40,states=4"), {});
  EXPECT_EQ(chain.method, Method::partitioned);
  EXPECT_EQ(text_of(chain.inertia), "720 640 0 exact");

  // Many separate scalar chains: a dense cut wastes nearly all its work.
  constexpr int kWidth = 1500;
  const StageRange mine = share_stages(MPI_COMM_WORLD, 8);
  Blocks blocks(mine.first, std::vector<int>(mine.size(), kWidth));
  for (int s = mine.first; s < mine.last; ++s) {
    for (int i = 0; i < kWidth; ++i) {
      blocks.add(s, s, i, i, 3);
      if (s > 0) blocks.add(s, s - 1, i, i, 1);
    }
  }
  const Report wide = check_solve({MPI_COMM_WORLD, blocks}, {});
  EXPECT_EQ(wide.method, Method::partitioned);
  EXPECT_LE(wide.work.flops, 100 * 8 * kWidth);
  EXPECT_TRUE(contains(wide.reason, size_of() == 1 ? "minimum degree" : "dissected"));
}

TEST(Generators, MakeTheSameMatrixOnAnyNumberOfRanks) {
  for (const char* recipe :
       {"random,order=20,density=0.2,stages=5,symmetric=no",
        "dynamic,variables=30,constraints=20,density=0.1,stages=5", "control,stages=5,states=3",
        "mesh,stages=5,side=3", "mesh,stages=5,side=3,symmetric=no"}) {
    const auto row_sums = [](const BlockTridiagonalMatrix& matrix) {
      std::vector<double> sums(matrix.local_rows(), 1);
      matrix.multiply(sums, sums);
      return sums;
    };
    const std::vector<double> serial = row_sums(generated(recipe, MPI_COMM_SELF));
    EXPECT_LE(relative_difference(whole_of(row_sums(generated(recipe))), serial), 1e-15);
    EXPECT_NE(row_sums(generated(recipe + std::string(",seed=2"), MPI_COMM_SELF)), serial);
  }
}

}  // namespace
}  // namespace tricycle::test
