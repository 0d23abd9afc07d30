// Limits of MUMPS that must not show through our back ends.
#include "io/generators.hpp"
#include "support/chain.hpp"
#include "support/checks.hpp"

namespace tricycle::test {
namespace {

TEST(Mumps, TheKernelTakesAnyNumberOfStages) {
  // With an instance for each stage, Open MPI would run out of communicators at 33,000 on a rank.
  const int stages = size_of() == 1 ? 34000 : 150 * size_of();
  const auto recipe =
      detail::Recipe::parse("control,states=1,controls=1,stages=" + std::to_string(stages));
  const BlockTridiagonalMatrix matrix(
      MPI_COMM_WORLD, detail::generate(recipe, share_stages(MPI_COMM_WORLD, stages)));
  Solver solver(matrix, with(Method::partitioned, Kernel::mumps));
  const Report report = solver.factor();
  EXPECT_GT(report.work.mumps_stages, 0);
  EXPECT_LE(report.work.mumps_stages, 128 * size_of());
  EXPECT_TRUE(contains(report.reason, "only the 128 largest"));
  EXPECT_EQ(text_of(report.inertia), text_of(Solver(matrix).factor().inertia));

  const std::vector<double> ones(matrix.local_rows(), 1);
  std::vector<double> x(ones.size());
  matrix.multiply(ones, x);
  EXPECT_TRUE(solver.solve(x, x).solved());
  EXPECT_LE(relative_difference(x, ones), 1e-8);
}

TEST(Mumps, AStructurallySingularMatrixHasNullPivots) {
  for (const Symmetry symmetry : {Symmetry::general, Symmetry::symmetric}) {
    // Rows 2 and 3 have only column 0, so no matching covers both.
    Chain chain;
    chain.entries.symmetry = symmetry;
    chain.stages.assign(4, 0);
    chain.entries.add(0, 0, 2);
    chain.entries.add(1, 1, 4);
    for (const int row : {2, 3}) {
      chain.entries.add(row, 0, 1);
      if (symmetry == Symmetry::general) chain.entries.add(0, row, 2);
    }
    const std::vector<double> b = chain.dense().times({1, 2, 3, 4});
    for (const int matching : {0, 1, 5, 7}) {
      SolverOptions options = with(Method::mumps);
      options.mumps.matching = matching;
      options.mumps.scaling = matching == 5 ? -2 : 0;
      const Solved solved = solve(chain, b, options);
      EXPECT_EQ(solved.report.null_pivots.size(), 1U) << matching;
      EXPECT_TRUE(solved.result.solved()) << solved.result.message;
      EXPECT_LE(backward_error(chain.dense(), solved.x, b), 1e-14);
    }
  }
}

}  // namespace
}  // namespace tricycle::test
