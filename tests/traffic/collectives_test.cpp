// How often the ranks have to meet, counted through MPI's profiling interface.
#include <algorithm>
#include <numeric>

#include "bench/traffic.hpp"
#include "io/generated_system.hpp"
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
  // Each step of refinement measures its residual, for which a border is sent out and summed up.
  const bool bordered = size_of() > 1 && std::ranges::count(chain.stages, kBorder) > 0;
  traffic.collectives -= result.refinement_steps * (bordered ? 3 : 1);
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

/// Collective. The sends and collectives of the rank that has the most.
template <class Work>
int most_of_any_rank(Work work) {
  const app::Traffic traffic = app::traffic_of(work);
  int messages = traffic.sends + traffic.collectives;
  MPI_Allreduce(MPI_IN_PLACE, &messages, 1, MPI_INT, MPI_MAX, MPI_COMM_WORLD);
  return messages;
}

TEST(Messages, WideFrontsAreInvertedWithFewAndWorkerThreadsSendNone) {
  const auto recipe = detail::Recipe::parse("mesh,side=20,stages=20");
  const BlockTridiagonalMatrix matrix =
      detail::GeneratedShare(recipe, share_stages(MPI_COMM_WORLD, recipe.stages))
          .assemble(MPI_COMM_WORLD);
  std::vector<Index> rows(matrix.order());
  std::iota(rows.begin(), rows.end(), 0);
  rows = share_of(rows);
  Solver solver(matrix, {.threads = 2});
  const auto invert = [&] { (void)solver.inverse_entries(rows, rows); };
  EXPECT_EQ(contains(solver.factor().reason, "spread"), size_of() > 1);
  invert();
  EXPECT_LE(most_of_any_rank(invert), 4 * most_of_any_rank([&] { solver.factor(); }));
  std::vector<double> x(matrix.local_rows(), 1);
  EXPECT_TRUE(solver.solve(x, x).solved());
  EXPECT_EQ(solver.report().fallback, "");
  EXPECT_EQ(app::traffic_of_other_threads().sends + app::traffic_of_other_threads().collectives, 0);
}

TEST(Messages, EntriesOfTheInverseTakeAboutAsManyAsAFactorization) {
  // The counts must not grow with the width of the cuts.
  for (const int size : {3, 24}) {
    std::mt19937 random(size);
    Chain chain = random_blocks(random, 32, size, size, 0.5);
    for (int row = 0; row < chain.order(); ++row) chain.entries.add(row, row, 4 * size);
    std::vector<Index> rows(chain.order());
    std::iota(rows.begin(), rows.end(), 0);
    rows = share_of(rows);
    BlockTridiagonalMatrix matrix = chain.distribute();
    Solver solver(matrix);
    solver.factor();
    const auto invert = [&] { (void)solver.inverse_entries(rows, rows); };
    const int first = most_of_any_rank(invert);
    matrix.set_values(chain.share().values);
    const int factor = most_of_any_rank([&] { solver.factor(); });
    const int again = most_of_any_rank(invert);
    EXPECT_EQ(solver.report().fallback, "");
    EXPECT_EQ(again > 0, size_of() > 1);
    EXPECT_LE(again, 4 * factor);
    EXPECT_LE(first, 10 * factor);
  }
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

/// The mean of the stages' numbers, as a parameter that every stage has in its cost.
class Consensus final : public StagedProblem {
 public:
  [[nodiscard]] int stages() const override { return kStages; }
  [[nodiscard]] std::vector<StageVariable> parameters() const override { return {{}}; }
  [[nodiscard]] Stage describe(int /*k*/) const override {
    Stage stage;
    stage.variables = {{0, -1000, 1000}};
    stage.hessian = {{0, 0}, {1, 0}, {1, 1}};
    return stage;
  }
  double objective(int k, Values x) override {
    return ((x[0] - k) * (x[0] - k) + (x[0] - x[1]) * (x[0] - x[1])) / 2;
  }
  void gradient(int k, Values x, Output values) override {
    values[0] = 2 * x[0] - k - x[1];
    values[1] = x[1] - x[0];
  }
  void constraints(int /*k*/, Values /*x*/, Output /*values*/) override {}
  void jacobian(int /*k*/, Values /*x*/, Output /*values*/) override {}
  void hessian(int /*k*/, Values /*x*/, double weight, Values /*lambda*/, Output values) override {
    std::ranges::copy(std::array{2 * weight, -weight, weight}, values.begin());
  }
};

TEST(Messages, TheFirstRankServesTheBorderThroughATree) {
  Consensus problem;
  const auto sends_of_an_iteration = [&](MPI_Comm comm) {
    std::array<int, 2> sends{};
    for (const int iterations : {1, 2}) {
      NlpOptions options;
      options.max_iter = iterations;
      sends.at(iterations - 1) =
          app::traffic_of([&] { (void)Optimizer(comm, problem).solve(options); }).sends;
    }
    return sends[1] - sends[0];
  };
  MPI_Comm four = MPI_COMM_NULL;
  MPI_Comm_split(MPI_COMM_WORLD, rank_in() / 4, rank_in(), &four);
  const int on_four = sends_of_an_iteration(four);
  MPI_Comm_free(&four);
  // Serving each rank directly would take 7 / 3 as many on eight.
  const int on_all = sends_of_an_iteration(MPI_COMM_WORLD);
  if (rank_in() == 0) {
    EXPECT_LE(2 * on_all, 3 * on_four);
  }

  // Each stage adds (k - mean)^2 / 4, and Newton's steps need every rank's second derivatives.
  const NlpResult result = Optimizer(MPI_COMM_WORLD, problem).solve({});
  EXPECT_EQ(result.status, Status::optimal);
  EXPECT_NEAR(result.objective, kStages * (kStages * kStages - 1.0) / 48, 1e-6);
  EXPECT_LE(result.iterations, 8);
}

}  // namespace
}  // namespace tricycle::test
