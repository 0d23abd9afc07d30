// How often the ranks have to meet, counted through MPI's profiling interface.
#include "bench/traffic.hpp"
#include "simulator/tracking.hpp"
#include "support/chain.hpp"
#include "support/checks.hpp"
#include "tricycle/optimizer.hpp"

namespace tricycle::test {
namespace {

constexpr int kStages = 64;

/// A control problem, with a variable in the border that touches every stage if one is wanted.
Chain control_chain(bool bordered) {
  const simulator::Tracking problem(kStages, 3, 1);
  const int size = problem.stage_order();
  Chain chain;
  for (int row = 0; row < kStages * size; ++row) chain.add_row(row / size);
  for (int stage = 0; stage < kStages; ++stage) {
    problem.add_kkt_entries(stage, [&](Index i, Index j, double a) { chain.entries.add(i, j, a); });
  }
  if (!bordered) return chain;
  const int border = chain.add_row(kBorder);
  chain.entries.add(border, border, 1);
  for (int stage = 0; stage < kStages; ++stage) chain.entries.add(border, stage * size, 0.01);
  return chain;
}

app::Traffic warm_traffic(const Chain& chain, Method method) {
  const std::vector<double> values = chain.share().values;
  BlockTridiagonalMatrix matrix = chain.distribute();
  Solver solver(matrix, with(method));
  std::vector<double> b(matrix.local_rows(), 1);
  matrix.multiply(b, b);
  std::vector<double> x = b;
  SolveResult result;
  const auto round = [&] {
    matrix.set_values(values);
    solver.factor();
    result = solver.solve(b, x);
  };
  round();
  app::Traffic traffic = app::traffic_of(round);
  EXPECT_TRUE(result.solved());
  // Each step of refinement measures its residual.
  traffic.collectives -= result.refinement_steps;
  return traffic;
}

TEST(Collectives, AWarmFactorizationAndSolveMakeAtMostFive) {
  for (const Method method : {Method::automatic, Method::partitioned, Method::tcr, Method::ycr}) {
    SCOPED_TRACE(to_string(method));
    const int collectives = warm_traffic(control_chain(false), method).collectives;
    EXPECT_LE(collectives, size_of() == 1 ? 0 : 5);
    EXPECT_EQ(collectives > 0, size_of() > 1);
  }
}

TEST(Collectives, ABorderAddsAFixedNumber) {
  EXPECT_LE(warm_traffic(control_chain(true), Method::automatic).collectives, 10);
}

TEST(Collectives, AnOrdinaryIterationMakesAtMostTen) {
  simulator::Tracking problem(kStages, 3, 1);
  const auto collectives_until = [&](int iterations) {
    NlpOptions options;
    options.max_iter = iterations;
    // Without these, an iteration that lowers mu measures its error again.
    options.set("mu_init", "1e-3");
    options.set("mu_target", "1e-3");
    options.set("tol", "1e-16");
    NlpResult result;
    const app::Traffic traffic =
        app::traffic_of([&] { result = Optimizer(MPI_COMM_WORLD, problem).solve(options); });
    EXPECT_EQ(result.iterations, iterations);
    return traffic.collectives;
  };
  EXPECT_LE(collectives_until(3) - collectives_until(2), 10);
}

}  // namespace
}  // namespace tricycle::test
