// Problems with a planted answer, put into random units. The optimizer may fail on one, which is
// counted, but it must never claim what is not so.
#include <gtest/gtest.h>

#include <array>
#include <cmath>
#include <iostream>
#include <random>

#include "support/chain.hpp"
#include "support/checks.hpp"
#include "tricycle/optimizer.hpp"

namespace tricycle::test {
namespace {

enum class Kind {
  dependent,
  nearly_dependent,
  infeasible,
  unbounded,
  strong_pair,
  m_pair,
  no_pair
};
constexpr std::array kKindNames{"dependent",   "nearly_dependent", "infeasible",     "unbounded",
                                "strong_pair", "m_pair",           "infeasible_pair"};

/// slope * x + square * x^2 for one argument of a stage.
struct Term {
  int argument;
  double slope, square = 0;

  [[nodiscard]] double value(double x) const { return (slope + square * x) * x; }
  [[nodiscard]] double derivative(double x) const { return slope + 2 * square * x; }
};

struct Row {
  std::vector<Term> terms;
  double lower = 0, upper = 0, unit = 1;
};

struct Variable {
  double solution, lower = -kInfinity;
  Term cost{};
  double start = 0, unit = 1;
};

/// A chain of strictly convex stages whose solution and multipliers are chosen first. One stage has
/// the further rows or variables of its Kind. The data are in natural units, in which everything is
/// about 1; the optimizer sees each variable, each row and the objective times its own `unit`.
class Planted final : public StagedProblem {
 public:
  Planted(Kind kind, int decades, unsigned seed) : random_(seed), blocks_(3) {
    for (Block& block : blocks_) {
      for (int v = 0; v < kCommon; ++v) block.variables.push_back({draw(0.5, 2)});
    }
    for (int k = 0; k < stages(); ++k) add_common_rows(k);
    add_special(kind, blocks_.back());
    const bool from_zero = draw(0, 1) < 0.5;
    const auto unit = [&] { return std::pow(10.0, draw(-decades, decades)); };
    unit_ = unit();
    for (Block& block : blocks_) {
      for (Row& row : block.rows) row.unit = unit();
      for (Variable& variable : block.variables) {
        variable.unit = unit();
        variable.start = from_zero ? 0 : draw(0, 3);
        least_ += variable.cost.value(variable.solution);
      }
    }
  }

  [[nodiscard]] double objective_error(double objective) const {
    return objective / unit_ - least_;
  }
  /// How far this rank's variables are from the solution, in natural units.
  [[nodiscard]] double distance(const Optimizer& optimizer) const {
    double largest = 0;
    for (int k = optimizer.stages().first; k < optimizer.stages().last; ++k) {
      const Values x = optimizer.solution(k).variables;
      for (std::size_t v = 0; v < x.size(); ++v) {
        const Variable& variable = blocks_[k].variables[v];
        largest = std::max(largest, std::abs(x[v] / variable.unit - variable.solution));
      }
    }
    return largest;
  }

  [[nodiscard]] int stages() const override { return static_cast<int>(blocks_.size()); }
  [[nodiscard]] Stage describe(int k) const override {
    Stage stage;
    stage.links = k + 1 < stages() ? 1 : 0;
    stage.pairs = blocks_[k].pairs;
    for (const Variable& variable : blocks_[k].variables) {
      const int v = static_cast<int>(stage.variables.size());
      stage.variables.push_back({variable.start * variable.unit, variable.lower * variable.unit});
      if (v < kCommon) stage.hessian.push_back({v, v});
    }
    for (const Row& row : blocks_[k].rows) {
      const int i = static_cast<int>(stage.constraints.size());
      stage.constraints.push_back({row.lower * row.unit, row.upper * row.unit});
      for (const Term& term : row.terms) stage.jacobian.push_back({i, term.argument});
    }
    return stage;
  }
  double objective(int k, Values x) override {
    double sum = 0;
    for (std::size_t v = 0; v < blocks_[k].variables.size(); ++v)
      sum += blocks_[k].variables[v].cost.value(x[v] / argument(k, v).unit);
    return unit_ * sum;
  }
  void gradient(int k, Values x, Output values) override {
    for (std::size_t v = 0; v < blocks_[k].variables.size(); ++v) {
      const Variable& variable = argument(k, v);
      values[v] = unit_ / variable.unit * variable.cost.derivative(x[v] / variable.unit);
    }
  }
  void constraints(int k, Values x, Output values) override {
    for (std::size_t i = 0; i < values.size(); ++i) {
      const Row& row = blocks_[k].rows[i];
      for (const Term& term : row.terms)
        values[i] += row.unit * term.value(x[term.argument] / argument(k, term.argument).unit);
    }
  }
  void jacobian(int k, Values x, Output values) override {
    double* next = values.data();
    for (const Row& row : blocks_[k].rows) {
      for (const Term& term : row.terms) {
        const double unit = argument(k, term.argument).unit;
        *next++ = row.unit / unit * term.derivative(x[term.argument] / unit);
      }
    }
  }
  void hessian(int k, Values /*x*/, double weight, Values lambda, Output values) override {
    for (int v = 0; v < kCommon; ++v) values[v] = weight * unit_ * argument(k, v).cost.square;
    for (std::size_t i = 0; i < lambda.size(); ++i) {
      for (const Term& term : blocks_[k].rows[i].terms) {
        if (term.square != 0)
          values[term.argument] += lambda[i] * blocks_[k].rows[i].unit * term.square;
      }
    }
    for (int v = 0; v < kCommon; ++v) values[v] *= 2 / std::pow(argument(k, v).unit, 2);
  }

 private:
  static constexpr int kCommon = 6;

  struct Block {
    std::vector<Variable> variables;
    std::vector<Row> rows;
    std::vector<Stage::Pair> pairs;
  };

  double draw(double least, double most) { return least + (most - least) * 0x1p-32 * random_(); }

  Variable& argument(int k, std::size_t v) {
    return v < blocks_[k].variables.size() ? blocks_[k].variables[v] : blocks_[k + 1].variables[0];
  }

  /// Adds a row that is active at the solution, and the costs that give it this multiplier.
  Row& add_row(int k, std::vector<Term> terms, double multiplier) {
    Row& row = blocks_[k].rows.emplace_back(Row{std::move(terms)});
    for (const Term& term : row.terms) {
      Variable& variable = argument(k, term.argument);
      row.lower = row.upper += term.value(variable.solution);
      variable.cost.slope -= multiplier * term.derivative(variable.solution);
    }
    return row;
  }

  void add_common_rows(int k) {
    for (Variable& variable : blocks_[k].variables) {
      variable.cost.square = draw(0.5, 2);
      variable.cost.slope -= 2 * variable.cost.square * variable.solution;
    }
    Variable& bounded = argument(k, 4);
    bounded.lower = bounded.solution;
    bounded.cost.slope += draw(0.5, 2);
    argument(k, 5).lower = 0;
    add_row(k, {{0, draw(0.5, 2)}, {1, draw(-2, -0.5)}, {4, draw(0.5, 2)}}, draw(-1, 1));
    add_row(k, {{1, draw(0.5, 2)}, {2, draw(0.5, 2)}, {5, draw(-2, -0.5)}}, draw(-1, 1));
    add_row(k, {{2, 0, 1}, {3, 0, 1}}, draw(0.5, 2)).lower = -kInfinity;
    if (k + 1 < stages()) add_row(k, {{3, 1}, {5, draw(0.5, 2)}, {kCommon, -1}}, draw(-1, 1));
  }

  void add_special(Kind kind, Block& block) {
    const int k = stages() - 1;
    if (kind <= Kind::infeasible) {
      std::vector<Term> sum = block.rows[0].terms;
      for (const Term& term : block.rows[1].terms) sum.push_back({term.argument, 2 * term.slope});
      if (kind == Kind::nearly_dependent) sum.push_back({3, std::pow(10.0, draw(-8, -2))});
      Row& row = add_row(k, std::move(sum), 0);
      if (kind == Kind::infeasible) row.lower = row.upper += draw(0.1, 1);
      return;
    }
    const int y = kCommon;
    const int z = y + 1;
    for (int side = 0; side < 2; ++side) {
      const double bound = draw(0.5, 2);
      block.variables.push_back({bound, bound, {0, kind == Kind::unbounded ? -1.0 : 1.0}});
    }
    if (kind == Kind::unbounded) {
      add_row(k, {{y, 1}, {z, -draw(0.5, 2)}}, 0);
      return;
    }
    block.pairs = {{y, z}};
    if (kind == Kind::m_pair) {
      // Scholtes's example, min y + z - t with t <= 4 y and t <= 4 z, moved off the origin.
      block.variables.push_back({draw(0.5, 2), -kInfinity, {0, -1}});
      for (const int side : {y, z}) add_row(k, {{z + 1, 1}, {side, -4}}, 0).lower = -kInfinity;
    } else if (kind == Kind::no_pair) {
      for (const int side : {y, z}) {
        Row& row = add_row(k, {{side, 1}}, 0);
        row.lower += draw(0.1, 1);
        row.upper = kInfinity;
      }
    }
  }

  std::mt19937 random_;
  std::vector<Block> blocks_;
  double unit_ = 1;
  double least_ = 0;
};

Status right_status(Kind kind) {
  if (kind == Kind::infeasible || kind == Kind::no_pair) return Status::infeasible;
  return kind == Kind::unbounded ? Status::diverging : Status::optimal;
}

/// Returns whether the right status was reached.
bool solve_and_check(Kind kind, int decades, unsigned seed) {
  SCOPED_TRACE(std::string(kKindNames.at(static_cast<int>(kind))) + ", " + std::to_string(decades) +
               " decades, seed " + std::to_string(seed));
  Planted problem(kind, decades, seed);
  Optimizer optimizer(MPI_COMM_WORLD, problem);
  NlpOptions options;
  options.max_iter = 600;
  options.kkt.method = Method::partitioned;
  const NlpResult result = optimizer.solve(options);
  if (!result.solved()) {
    if (result.status == Status::infeasible || result.status == Status::diverging) {
      EXPECT_EQ(to_string(result.status), to_string(right_status(kind))) << result.message;
    }
    return result.status == right_status(kind);
  }
  // In tiny units a wrong point can meet the tolerances. The message then has to give the doubt.
  if (result.status == Status::acceptable && result.message.find(", but ") != std::string::npos)
    return false;
  EXPECT_EQ(right_status(kind), Status::optimal) << result.message;
  if (right_status(kind) != Status::optimal) return false;
  const double slack = result.status == Status::optimal ? 1 : 10;
  EXPECT_NEAR(problem.objective_error(result.objective), 0, slack * 1e-2);
  EXPECT_LE(problem.distance(optimizer), slack * 1e-2);
  if (kind == Kind::m_pair) {
    EXPECT_NE(result.complementarity->stationarity, Stationarity::strong);
  }
  return result.status == Status::optimal;
}

TEST(Planted, NoChoiceOfUnitsBringsAFalseClaim) {
  // More ranks than stages add nothing but time.
  if (size_of() > 3) GTEST_SKIP();
  const int trials = (size_of() == 1 ? 3 : 1) * trial_factor();
  for (int kind = 0; kind < std::ssize(kKindNames); ++kind) {
    for (const int decades : {0, 4, 8}) {
      int right = 0;
      for (int trial = 0; trial < trials; ++trial) {
        const unsigned seed = 100 * trial + 10 * kind + decades;
        right += solve_and_check(static_cast<Kind>(kind), decades, seed) ? 1 : 0;
      }
      if (rank_in() == 0) {
        std::cout << "planted " << kKindNames.at(kind) << " " << decades << " " << right << " "
                  << trials << "\n";
      }
      // A row that is dependent to within about 1e-7 is at the limit of double precision.
      if (decades == 0 && static_cast<Kind>(kind) != Kind::nearly_dependent) {
        EXPECT_EQ(right, trials) << kKindNames.at(kind) << " in natural units";
      }
    }
  }
}

TEST(Planted, ADroppedRowKeepsNoMultiplier) {
  if (size_of() > 3) GTEST_SKIP();
  for (const unsigned seed : {2014, 3414, 5914}) solve_and_check(Kind::nearly_dependent, 4, seed);
}

TEST(Planted, ASmallDoubtThatRemainsIsNotOptimal) {
  if (size_of() > 1) GTEST_SKIP();
  solve_and_check(Kind::nearly_dependent, 8, 5218);
}

TEST(Planted, RowsThatHoldDoNotSpoilTheWitnessOfDivergence) {
  if (size_of() > 1) GTEST_SKIP();
  for (const unsigned seed : {34, 834, 2034})
    EXPECT_TRUE(solve_and_check(Kind::unbounded, 4, seed)) << seed;
}

}  // namespace
}  // namespace tricycle::test
