// The interior point method through the C++ interface, on problems with closed forms.
#include "tricycle/optimizer.hpp"

#include <cmath>

#include "support/chain.hpp"
#include "support/checks.hpp"

namespace tricycle::test {
namespace {

constexpr int kStages = 60;

/// min sum (x_k - p)^2 + w u_k^2 + (p - 1)^2 with x_{k+1} = x_k + u_k + bend u_k^2 and x_0 = 0.
/// The arguments are x, u, the next x, and p.
struct Walk : StagedProblem {
  double bend = 0;
  double weight = 1;
  double most_step = kInfinity;
  double target = kInfinity;  ///< If finite, the last x must reach it.
  bool repeats_rows = false;
  bool paired = false;
  double jacobian_error = 0;
  std::function<void(const char*, int)> on_call = [](const char*, int) {};

  [[nodiscard]] int stages() const override { return kStages; }
  [[nodiscard]] std::vector<StageVariable> parameters() const override { return {{}}; }
  [[nodiscard]] Stage describe(int k) const override {
    on_call("describe", k);
    Stage stage{{{}, {0, -most_step, most_step}}, {}, k + 1 < kStages ? 1 : 0, {}, {}, {}};
    const int p = 2 + stage.links;
    stage.hessian = {{0, 0}, {1, 1}, {p, p}, {p, 0}};
    if (k == 0) stage.variables[0] = {0, 0, 0};
    if (stage.links == 0 && std::isfinite(target)) stage.variables[0].lower = target;
    if (paired && k > 0) {
      stage.variables = {{1, 0}, {1, 0}};
      stage.pairs = {{0, 1}};
    }
    for (int row = 0; row < stage.links * (repeats_rows ? 2 : 1); ++row) {
      stage.constraints.push_back({.name = (row == 0 ? "step" : "again") + std::to_string(k)});
      stage.jacobian.insert(stage.jacobian.end(), {{row, 0}, {row, 1}, {row, 2}});
    }
    return stage;
  }
  double objective(int k, Values x) override {
    on_call("objective", k);
    return std::pow(x[0] - x.back(), 2) + weight * x[1] * x[1] +
           (k == 0 ? std::pow(x.back() - 1, 2) : 0);
  }
  void gradient(int k, Values x, Output g) override {
    on_call("gradient", k);
    g[0] = 2 * (x[0] - x.back());
    g[1] = 2 * weight * x[1];
    g.back() = -g[0] + (k == 0 ? 2 * (x.back() - 1) : 0);
  }
  void constraints(int k, Values x, Output c) override {
    on_call("constraints", k);
    for (std::size_t row = 0; row < c.size(); ++row)
      c[row] = (1 + 2.0 * row) * (x[0] + x[1] + bend * x[1] * x[1] - x[2]);
  }
  void jacobian(int k, Values x, Output a) override {
    on_call("jacobian", k);
    for (std::size_t row = 0; 3 * row < a.size(); ++row) {
      const double factor = 1 + 2.0 * row;
      a[3 * row] = factor + (k == 7 ? jacobian_error : 0);
      a[3 * row + 1] = factor * (1 + 2 * bend * x[1]);
      a[3 * row + 2] = -factor;
    }
  }
  void hessian(int k, Values /*x*/, double objective_weight, Values lambda, Output h) override {
    on_call("hessian", k);
    h[0] = 2 * objective_weight;
    h[1] = 2 * weight * objective_weight;
    h[2] = (k == 0 ? 4 : 2) * objective_weight;
    h[3] = -2 * objective_weight;
    for (std::size_t row = 0; row < lambda.size(); ++row)
      h[1] += 2 * bend * (1 + 2.0 * row) * lambda[row];
  }
};

/// The cost to go from x - p = -p is phi p^2, with the golden ratio phi; then p = 1 / (1 + phi).
const double kGolden = (1 + std::sqrt(5.0)) / 2;
const double kLeastCost = kGolden / (1 + kGolden);

NlpResult solve(Walk& walk, const std::vector<std::pair<const char*, const char*>>& settings = {}) {
  NlpOptions options;
  for (const auto& [name, value] : settings) options.set(name, value);
  return Optimizer(MPI_COMM_WORLD, walk).solve(options);
}

TEST(Optimizer, SolvesAQuadraticProgramInOneStepWithTheRightMultipliers) {
  Walk walk;
  Optimizer optimizer(MPI_COMM_WORLD, walk);
  const NlpResult result = optimizer.solve();
  EXPECT_EQ(result.status, Status::optimal);
  EXPECT_EQ(result.iterations, 1);
  EXPECT_EQ(result.kkt_method, Method::partitioned);
  EXPECT_NEAR(result.objective, kLeastCost, 1e-12);
  const double p = 1 / (1 + kGolden);
  EXPECT_NEAR(optimizer.parameters()[0], p, 1e-12);
  if (rank_in() != 0) return;
  const StageSolution first = optimizer.solution(0);
  EXPECT_NEAR(first.multipliers[0], -2 * first.variables[1], 1e-12);
  EXPECT_NEAR(first.upper_multipliers[0], 2 * kGolden * p, 1e-10);
}

TEST(Optimizer, EveryLinearSolverTakesItToTheSameOptimum) {
  Walk walk;
  walk.bend = 2;
  walk.most_step = 0.05;
  walk.target = 0.5;
  const NlpResult reference = solve(walk, {{"kkt_method", "mumps"}});
  EXPECT_EQ(reference.status, Status::optimal);
  for (const char* method : {"partitioned", "tcr", "ycr"}) {
    const NlpResult result = solve(walk, {{"kkt_method", method}});
    EXPECT_EQ(result.status, Status::optimal) << method;
    EXPECT_NEAR(result.objective, reference.objective, 1e-7) << method;
  }
}

TEST(Optimizer, WithoutAnInertiaTheCurvatureTestStillFindsAMinimum) {
  // Every step wants to be at one of its bounds; all zeros is a saddle point's neighbour.
  Walk walk;
  walk.weight = -3;
  walk.most_step = 0.1;
  const NlpResult result = solve(walk, {{"kkt_method", "ycr"}});
  EXPECT_EQ(result.status, Status::optimal);
  EXPECT_LT(result.objective, 0);
  EXPECT_GT(result.factorizations, result.iterations + 1);
}

TEST(Optimizer, EveryRegularizationCopesWithRepeatedRowsAndNamesThem) {
  Walk walk;
  walk.repeats_rows = true;
  for (const char* method : {"partitioned", "mumps"}) {
    for (const char* regularization : {"on_the_fly", "big_m", "eliminate", "uniform"}) {
      SCOPED_TRACE(std::string(method) + " " + regularization);
      const NlpResult result = solve(walk, {{"kkt_method", method},
                                            {"regularization", regularization},
                                            {"explain_dependence", "yes"}});
      EXPECT_EQ(result.status, Status::optimal);
      EXPECT_NEAR(result.objective, kLeastCost, 1e-7);
      EXPECT_EQ(result.dependent_constraints.size(), kStages - 1);
      for (const auto& [name, others] : result.dependent_constraints) {
        const std::string twin =
            name[0] == 's' ? "again" + name.substr(4) : "step" + name.substr(5);
        EXPECT_EQ(others, std::vector<std::string>{twin});
      }
    }
  }
}

TEST(Optimizer, AnUnreachableTargetIsInfeasibleAndRestorationKeepsTheChain) {
  Walk walk;
  walk.most_step = 0.01;
  walk.target = 5;
  const NlpResult result = solve(walk);
  EXPECT_EQ(result.status, Status::infeasible);
  EXPECT_TRUE(contains(result.message, "most violated: step"));
  EXPECT_EQ(result.kkt_method, Method::partitioned);
}

TEST(Optimizer, EveryMpccMethodFindsALocalSolution) {
  // Once x > 0 it can never move again. So each local solution waits j stages, takes one step u
  // and stays: min j p^2 + u^2 + (K - j) (u - p)^2 + (p - 1)^2.
  Walk walk;
  walk.paired = true;
  const auto cost_after = [](double j) {
    const double stiffness = j + (kStages - j) / (kStages - j + 1);
    return stiffness / (1 + stiffness);
  };
  for (const char* method :
       {"auto", "rho_mu", "mu_rho", "reg", "reg_comp", "reg_eq", "ncp", "eliminate", "homotopy"}) {
    const NlpResult result = solve(walk, {{"mpcc_method", method}});
    EXPECT_EQ(result.status, Status::optimal) << method << ": " << result.message;
    const double waited = std::ceil(result.objective / (1 - result.objective)) - 1;
    EXPECT_NEAR(result.objective, cost_after(waited), 1e-7) << method;
    EXPECT_EQ(result.complementarity->largest_product, 0) << method;
    EXPECT_EQ(result.complementarity->stationarity, Stationarity::strong) << method;
  }
}

TEST(Optimizer, AnExceptionOnOneRankReachesAllFromEveryCallback) {
  for (const std::string where :
       {"describe", "objective", "gradient", "constraints", "jacobian", "hessian"}) {
    for (const int spared : {0, 2}) {
      Walk walk;
      walk.bend = 1;
      walk.most_step = 0.1;
      int calls = where == "describe" ? spared : 0;
      walk.on_call = [&](const char* function, int k) {
        if (function == where && k == kStages - 2 && calls++ == spared)
          throw std::runtime_error("no " + where);
      };
      try {
        solve(walk);
        ADD_FAILURE() << where;
      } catch (const Error& error) {
        EXPECT_EQ(error.what(), "no " + where);
      }
    }
  }
}

TEST(Optimizer, OneRankCanInterruptAll) {
  Walk walk;
  walk.most_step = 0.1;
  NlpOptions options;
  // The gradient is evaluated for scaling, at the start, and after each step.
  int gradients = 0;
  walk.on_call = [&](const char* function, int k) {
    if (function == std::string("gradient") && k == kStages - 1) ++gradients;
  };
  options.interrupted = [&] { return gradients == 4; };
  const NlpResult result = Optimizer(MPI_COMM_WORLD, walk).solve(options);
  EXPECT_EQ(result.status, Status::interrupted);
  EXPECT_EQ(result.iterations, 2);
}

TEST(Optimizer, AnInterruptInsideAFactorizationKeepsTheLastIterate) {
  // min |x - 1|^2, with a Hessian that is declared dense so that factoring it is long work.
  constexpr int kOrder = 600;
  struct Dense : StagedProblem {
    [[nodiscard]] int stages() const override { return 1; }
    [[nodiscard]] Stage describe(int /*k*/) const override {
      Stage stage;
      stage.variables.resize(kOrder);
      for (int below = 0; below < kOrder; ++below) {
        for (int v = below; v < kOrder; ++v) stage.hessian.push_back({v, v - below});
      }
      return stage;
    }
    double objective(int /*k*/, Values x) override {
      double sum = 0;
      for (const double value : x) sum += (value - 1) * (value - 1);
      return sum;
    }
    void gradient(int /*k*/, Values x, Output g) override {
      for (int v = 0; v < kOrder; ++v) g[v] = 2 * (x[v] - 1);
    }
    void constraints(int /*k*/, Values /*x*/, Output /*c*/) override {}
    void jacobian(int /*k*/, Values /*x*/, Output /*a*/) override {}
    void hessian(int /*k*/, Values /*x*/, double weight, Values /*lambda*/, Output h) override {
      std::ranges::fill(h.first(kOrder), 2 * weight);
    }
  } dense;
  NlpOptions options;
  options.kkt.method = Method::partitioned;
  Optimizer optimizer(MPI_COMM_WORLD, dense);
  // The loop asks first. It would not ask again until it had taken the step to the optimum.
  int asked = 0;
  options.interrupted = [&] { return ++asked == 2; };
  const NlpResult result = optimizer.solve(options);
  EXPECT_EQ(result.status, Status::interrupted);
  EXPECT_EQ(result.objective, kOrder);
  options.interrupted = nullptr;
  EXPECT_EQ(optimizer.solve(options).status, Status::optimal);
}

TEST(Optimizer, TheDerivativeCheckNamesAWrongEntry) {
  Walk walk;
  walk.bend = 1;
  EXPECT_EQ(check_derivatives(MPI_COMM_WORLD, walk), std::vector<std::string>());
  walk.jacobian_error = 0.5;
  EXPECT_EQ(
      check_derivatives(MPI_COMM_WORLD, walk),
      std::vector<std::string>{"stage 7: Jacobian entry (0, 0) is 1.5, but differences give 1"});
}

TEST(Optimizer, ABadDescriptionIsRefusedWithItsStage) {
  struct Overreaching : Walk {
    [[nodiscard]] Stage describe(int k) const override {
      Stage stage = Walk::describe(k);
      if (k == 40) stage.jacobian.push_back({0, 9});
      return stage;
    }
  } walk;
  EXPECT_TRUE(refuses([&] { solve(walk); }, "stage 40: Jacobian entry (0, 9)"));
}

}  // namespace
}  // namespace tricycle::test
