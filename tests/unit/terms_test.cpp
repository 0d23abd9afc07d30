// The evaluator, against plain arithmetic on the graph, finite differences and closed forms.
#include <gtest/gtest.h>

#include <cmath>
#include <map>
#include <numeric>
#include <random>

#include "terms/evaluator.hpp"
#include "terms/split.hpp"

namespace tricycle::detail {
namespace {

using Vector = std::vector<double>;

/// a^2 sin(b).
class Imported final : public ImportedFunction {
  double call(std::span<const Argument> arguments, std::span<double> first,
              std::span<double> second) override {
    const double a = arguments[0].value, b = arguments[1].value;
    if (!first.empty()) {
      std::ranges::copy(Vector{2 * a * std::sin(b), a * a * std::cos(b)}, first.begin());
      std::ranges::copy(Vector{2 * std::sin(b), 2 * a * std::cos(b), -a * a * std::sin(b)},
                        second.begin());
    }
    return a * a * std::sin(b);
  }
};

/// Each operation with a derivative, written plainly.
const std::map<Opcode, double (*)(double, double)> kPlain{
    {Opcode::add, [](double a, double b) { return a + b; }},
    {Opcode::subtract, [](double a, double b) { return a - b; }},
    {Opcode::multiply, [](double a, double b) { return a * b; }},
    {Opcode::divide, [](double a, double b) { return a / b; }},
    {Opcode::power, [](double a, double b) { return std::pow(a, b); }},
    {Opcode::atan2, [](double a, double b) { return std::atan2(a, b); }},
    {Opcode::remainder, [](double a, double b) { return std::fmod(a, b); }},
    {Opcode::min, [](double a, double b) { return std::min(a, b); }},
    {Opcode::max, [](double a, double b) { return std::max(a, b); }},
    {Opcode::call, [](double a, double b) { return a * a * std::sin(b); }},
    {Opcode::negate, [](double a, double) { return -a; }},
    {Opcode::abs, [](double a, double) { return std::abs(a); }},
    {Opcode::sqrt, [](double a, double) { return std::sqrt(a); }},
    {Opcode::exp, [](double a, double) { return std::exp(a); }},
    {Opcode::log, [](double a, double) { return std::log(a); }},
    {Opcode::log10, [](double a, double) { return std::log10(a); }},
    {Opcode::sin, [](double a, double) { return std::sin(a); }},
    {Opcode::cos, [](double a, double) { return std::cos(a); }},
    {Opcode::tan, [](double a, double) { return std::tan(a); }},
    {Opcode::asin, [](double a, double) { return std::asin(a); }},
    {Opcode::acos, [](double a, double) { return std::acos(a); }},
    {Opcode::atan, [](double a, double) { return std::atan(a); }},
    {Opcode::sinh, [](double a, double) { return std::sinh(a); }},
    {Opcode::cosh, [](double a, double) { return std::cosh(a); }},
    {Opcode::tanh, [](double a, double) { return std::tanh(a); }},
    {Opcode::asinh, [](double a, double) { return std::asinh(a); }},
    {Opcode::acosh, [](double a, double) { return std::acosh(a); }},
    {Opcode::atanh, [](double a, double) { return std::atanh(a); }}};

/// Builds functions, and then evaluates them with dense derivatives.
struct Model {
  Functions functions;
  ExpressionGraph& graph = functions.graph;
  Sparsity sparsity;
  std::optional<Evaluator> evaluator;
  int formulas = 0, intermediates = 0;

  explicit Model(int variables) : functions{ExpressionGraph(variables)} {
    functions.imported.push_back(std::make_shared<Imported>());
  }
  int op(Opcode op, int a, int b = 0) {
    if (op == Opcode::call) return graph.call(0, {{{a, false}, {b, false}}});
    return is_binary(op) ? graph.binary(op, a, b) : graph.unary(op, a);
  }
  int times(double factor, int node) { return op(Opcode::multiply, graph.number(factor), node); }
  int plus(double shift, int node) { return op(Opcode::add, graph.number(shift), node); }
  void add(int root) {
    functions.roots.push_back(root);
    functions.linear.end_row();
  }
  Model& finish() {
    std::vector<int> same(graph.variables() + functions.roots.size());
    std::iota(same.begin(), same.end(), 0);
    Terms terms = split_into_terms(functions);
    formulas = count(terms.groups);
    intermediates = terms.intermediates();
    evaluator.emplace(std::move(terms), Evaluator::Numbering{same, same, graph.variables()},
                      sparsity);
    return *this;
  }

  double value(const Vector& x, const Vector& weights = {1}) {
    return std::inner_product(weights.begin(), weights.end(), evaluator->values(x).begin(), 0.0);
  }
  Vector gradient(const Vector& x, const Vector& weights = {1}) {
    Vector sums(x.size(), 0);
    const double* entry = evaluator->jacobian(x).data();
    for (int row = 0; row < count(weights); ++row) {
      for (const int v : sparsity.jacobian.columns_of(row)) sums[v] += weights[row] * *entry++;
    }
    return sums;
  }
  Vector hessian_times(const Vector& x, const Vector& direction, const Vector& weights = {1}) {
    Vector entries(sparsity.hessian.size()), sums(x.size(), 0);
    std::ranges::copy(weights, evaluator->weights().begin());
    evaluator->hessian(x, entries);
    for (int e = 0; const auto [i, j] : sparsity.hessian) {
      sums[i] += entries[e] * direction[j];
      if (i != j) sums[j] += entries[e] * direction[i];
      ++e;
    }
    return sums;
  }
  /// The value and both derivatives of one function of one variable.
  Vector all(double x) { return {value({x}), gradient({x})[0], hessian_times({x}, {1})[0]}; }
};

Vector uniform(std::mt19937& random, int size, double low, double high) {
  Vector values(size);
  for (double& value : values) value = std::uniform_real_distribution(low, high)(random);
  return values;
}

void expect_finite_differences(Model& model, const Vector& x, std::mt19937& random) {
  constexpr double kStep = 1e-6;
  const Vector weights = uniform(random, count(model.functions.roots), -1, 1);
  const Vector direction = uniform(random, count(x), -1, 1);
  Vector above = x, below = x;
  for (int v = 0; v < count(x); ++v) {
    above[v] += kStep * direction[v];
    below[v] -= kStep * direction[v];
  }
  const double slope = (model.value(above, weights) - model.value(below, weights)) / (2 * kStep);
  const Vector gradient = model.gradient(x, weights);
  ASSERT_NEAR(std::inner_product(gradient.begin(), gradient.end(), direction.begin(), 0.0), slope,
              1e-5 * (1 + std::abs(slope)));
  const Vector product = model.hessian_times(x, direction, weights);
  const Vector upper = model.gradient(above, weights), lower = model.gradient(below, weights);
  for (int v = 0; v < count(x); ++v) {
    const double bend = (upper[v] - lower[v]) / (2 * kStep);
    ASSERT_NEAR(product[v], bend, 1e-4 * (1 + std::abs(bend))) << v;
  }
}

/// Adds a random operation on earlier nodes, if it is smooth and of moderate size near its
/// operands.
void grow(Model& model, std::vector<std::pair<int, double>>& nodes, int reach, bool with_calls,
          std::mt19937& random) {
  auto entry = std::next(kPlain.begin(), random() % kPlain.size());
  if (random() % 2 == 0) entry = kPlain.find(Opcode(static_cast<int>(Opcode::add) + random() % 4));
  const auto [op, plain] = *entry;
  const auto [left, a] = nodes[nodes.size() - 1 - random() % std::min(reach, count(nodes))];
  auto [right, b] = nodes[random() % nodes.size()];
  if (random() % 4 == 0) right = model.graph.number(b = static_cast<int>(random() % 13) * 0.5 - 2);
  const double value = plain(a, b);
  for (const double shift : {-0.05, 0.05}) {
    if (!(std::abs(plain(a + shift, b + shift) - value) < 0.15)) return;
    if (!(std::abs(plain(a + shift, b - shift) - value) < 0.15)) return;
  }
  const bool has_kink = (op == Opcode::min || op == Opcode::max) && std::abs(a - b) < 0.05;
  if (has_kink || std::abs(value) > 5 || std::abs(value) < 0.1) return;
  if (op == Opcode::call && !with_calls) return;
  const int node = model.op(op, left, right);
  if (random() % 16 != 0) return nodes.push_back({node, value});
  // The branch that is not taken is undefined, with all its derivatives.
  const int undefined = model.op(Opcode::sqrt, model.plus(-9, node));
  const int is_large = model.op(Opcode::less, model.graph.number(9), node);
  nodes.emplace_back(model.graph.choose(is_large, undefined, node), value);
}

TEST(Terms, RandomGraphsMatchPlainArithmeticAndFiniteDifferences) {
  std::mt19937 random(1);
  int with_intermediates = 0;
  for (int trial = 0; trial < 300; ++trial) {
    SCOPED_TRACE(trial);
    const int each = trial % 7 == 0 ? 120 : 3;
    const int copies = trial % 5 == 0 && each == 3 ? 37 : 1 + trial % 4;
    const Vector own = uniform(random, each, 0.3, 0.7);
    Model model(each * copies);
    Vector x, expected;
    for (int copy = 0; copy < copies; ++copy) {
      std::mt19937 same(trial);
      std::vector<std::pair<int, double>> nodes;
      for (const double value : own) {
        nodes.emplace_back(count(x), value);
        x.push_back(value);
      }
      while (count(nodes) < (trial % 2 == 0 ? 5 : 12) * each)
        grow(model, nodes, trial % 3 == 0 ? 2 : 8, trial % 6 == 1, same);
      if (each > 3) {
        // A function of all the nodes is too wide for one formula.
        auto [sum, value] = nodes[0];
        for (const auto& [node, part] : std::span(nodes).subspan(1)) {
          sum = model.op(Opcode::add, sum, model.times(0.01, node));
          value += 0.01 * part;
        }
        nodes.emplace_back(model.op(Opcode::sin, sum), std::sin(value));
      }
      for (int output = 1; output <= 3; ++output) {
        const auto [node, value] = nodes[nodes.size() - output];
        const double factor = output == 1 ? 2 : uniform(random, 1, 1, 2)[0];
        model.add(model.times(factor, node));
        expected.push_back(factor * value);
      }
    }
    model.finish();
    with_intermediates += model.intermediates > 0 ? 1 : 0;
    for (int row = 0; row < count(expected); ++row)
      ASSERT_NEAR(model.evaluator->values(x)[row], expected[row], 1e-11);
    ASSERT_NO_FATAL_FAILURE(expect_finite_differences(model, x, random));
  }
  EXPECT_GT(with_intermediates, 30);
  EXPECT_LT(with_intermediates, 200);
}

/// One Euler step of an oscillator, in which each state is used several times.
void step(Model& model, int& p, int& q, int u) {
  const int damping =
      model.op(Opcode::multiply, model.plus(-1, model.op(Opcode::multiply, q, q)), p);
  const int force = model.op(Opcode::subtract, model.op(Opcode::subtract, u, damping), q);
  q = model.op(Opcode::add, q, model.times(0.01, p));
  p = model.op(Opcode::add, p, model.times(0.01, force));
}

TEST(Terms, TheStepsOfLikeStagesShareTheirFormulas) {
  constexpr int kStages = 50;
  Model model(3 * kStages);
  for (int stage = 0; stage < kStages; ++stage) {
    int p = 3 * stage, q = p + 1;
    // Written out as a tree, this would have more than 2^60 nodes.
    for (int i = 0; i < 60; ++i) step(model, p, q, 3 * stage + 2);
    model.add(p);
    model.add(q);
  }
  model.finish();
  EXPECT_EQ(model.formulas, 1);
  EXPECT_EQ(model.intermediates, 0);
  std::mt19937 random(2);
  expect_finite_differences(model, uniform(random, 3 * kStages, -1, 1), random);
}

TEST(Terms, SingleShootingGoesThroughIntermediates) {
  constexpr int kSteps = 300;
  Model model(kSteps + 2);
  int p = kSteps, q = p + 1;
  for (int u = 0; u < kSteps; ++u) {
    step(model, p, q, u);
    model.add(q);
  }
  model.finish();
  EXPECT_GT(model.intermediates, kSteps);
  EXPECT_LT(model.formulas, 20);
  std::mt19937 random(3);
  expect_finite_differences(model, uniform(random, kSteps + 2, -1, 1), random);
}

TEST(Terms, TheWidthOfANetDoesNotSwellItsDerivatives) {
  for (const int outputs : {1, 5}) {
    std::mt19937 random(4);
    Model model(2);
    std::vector<int> layer{0, 1};
    for (const int width : {30, 30, 30, outputs}) {
      std::vector<int> next;
      for (const double bias : uniform(random, width, -1, 1)) {
        int sum = model.graph.number(bias);
        for (const int input : layer)
          sum = model.op(Opcode::add, sum, model.times(uniform(random, 1, -0.4, 0.4)[0], input));
        const int is_positive = model.op(Opcode::less, model.graph.number(0), sum);
        const int rising = model.op(Opcode::log, model.plus(1, model.times(9, sum)));
        next.push_back(width < 30 ? sum
                                  : model.graph.choose(is_positive, model.times(0.2, rising),
                                                       model.op(Opcode::multiply, sum, sum)));
      }
      layer = std::move(next);
    }
    for (const int output : layer) model.add(model.op(Opcode::sin, output));
    const Terms terms = split_into_terms(model.functions);
    ASSERT_EQ(terms.groups.size(), 1);
    const Derivatives& net = terms.groups[0].derivatives;
    EXPECT_LT(net.gradient.steps.size(), 5 * net.value.steps.size());
    EXPECT_LT(net.hessian.steps.size(), 8 * net.value.steps.size());
    expect_finite_differences(model.finish(), {0.3, -0.8}, random);
  }
}

TEST(Terms, TakeAnyDepth) {
  Model model(1);
  int node = 0;
  double value = 1, slope = 1, bend = 0;
  for (int i = 0; i < 200'000; ++i) {
    node = model.op(Opcode::sin, node);
    bend = std::cos(value) * bend - std::sin(value) * slope * slope;
    slope *= std::cos(value);
    value = std::sin(value);
  }
  model.add(node);
  const Vector ours = model.finish().all(1);
  EXPECT_DOUBLE_EQ(ours[0], value);
  EXPECT_NEAR(ours[1] / slope, 1, 1e-9);
  EXPECT_NEAR(ours[2] / bend, 1, 1e-9);
}

/// The value and derivatives, at x, of a function of one variable.
template <class Build>
Vector all_of(double x, Build build) {
  Model model(1);
  model.add(build(model));
  return model.finish().all(x);
}

TEST(Terms, StepsThatOverflowDoNotSpoilAnOrdinaryResult) {
  const auto one_plus_exp = [](Model& m) { return m.plus(1, m.op(Opcode::exp, 0)); };
  for (const double x : {200.0, 510.0, 1500.0, 1e6}) {
    const Vector softplus = all_of(x, [&](Model& m) { return m.op(Opcode::log, one_plus_exp(m)); });
    const Vector logistic = all_of(
        x, [&](Model& m) { return m.op(Opcode::divide, m.graph.number(1), one_plus_exp(m)); });
    const Vector log_cosh =
        all_of(x, [](Model& m) { return m.op(Opcode::log, m.op(Opcode::cosh, 0)); });
    const Vector tiny =
        all_of(-x, [](Model& m) { return m.op(Opcode::log, m.op(Opcode::exp, 0)); });
    const double decay = std::exp(-x);
    for (int order = 0; order < 3; ++order) {
      const double tolerance = order == 0 ? 1e-15 * x : 1e-13;
      EXPECT_NEAR(softplus[order], (Vector{x, 1, 0})[order], tolerance);
      EXPECT_NEAR(log_cosh[order], (Vector{x - std::log(2), 1, 0})[order], tolerance);
      EXPECT_NEAR(tiny[order], (Vector{-x, 1, 0})[order], tolerance);
      EXPECT_NEAR(logistic[order], order == 1 ? -decay : decay, 1e-13 * decay);
    }
  }
}

TEST(Terms, WhatIsUndefinedIsNan) {
  const auto power = [](Model& m) { return m.op(Opcode::power, 0, m.graph.number(1.5)); };
  EXPECT_EQ(all_of(0, power), (Vector{0, 0, 0}));
  EXPECT_TRUE(std::isnan(all_of(-1e-9, power)[0]));
  const Vector norm =
      all_of(0, [](Model& m) { return m.op(Opcode::sqrt, m.op(Opcode::multiply, 0, 0)); });
  EXPECT_EQ(norm[0], 0);
  EXPECT_TRUE(std::isnan(norm[1]));
  // exp(-1 / x) would be 0 at 0, with derivatives that are not numbers.
  const auto pole = [](Model& m) {
    return m.op(Opcode::exp, m.op(Opcode::divide, m.graph.number(-1), 0));
  };
  EXPECT_TRUE(std::isnan(all_of(0, pole)[0]));
  const auto clipped = [](Model& m) {
    return m.op(Opcode::sqrt, m.op(Opcode::max, 0, m.graph.number(0)));
  };
  EXPECT_EQ(all_of(-1, clipped), (Vector{0, 0, 0}));
}

TEST(Terms, AFunctionOfWeightZeroMayBeUndefined) {
  Model model(1);
  int shared = 0;
  for (int i = 0; i < 20; ++i) shared = model.op(Opcode::negate, shared);
  model.add(model.op(Opcode::multiply, shared, shared));
  model.add(model.op(Opcode::log, shared));
  model.finish();
  ASSERT_EQ(model.formulas, 1);
  EXPECT_EQ(model.hessian_times({0}, {1}, {3, 0})[0], 6);
  EXPECT_TRUE(std::isnan(model.hessian_times({0}, {1}, {3, 1})[0]));
}

}  // namespace
}  // namespace tricycle::detail
