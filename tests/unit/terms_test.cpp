#include "terms/terms.hpp"

#include <gtest/gtest.h>

#include <cmath>
#include <functional>
#include <numeric>
#include <random>

namespace tricycle::detail {
namespace {

using Vector = std::vector<double>;
using Plain = std::function<double(double, double)>;
constexpr int kVariables = 4;

/// Each operation, written plainly.
const std::vector<std::pair<Op, Plain>>& operations() {
  static const std::vector<std::pair<Op, Plain>> all{
      {Op::add, std::plus()},
      {Op::subtract, std::minus()},
      {Op::multiply, std::multiplies()},
      {Op::divide, std::divides()},
      {Op::power, [](double a, double b) { return std::pow(a, b); }},
      {Op::negate, [](double a, double) { return -a; }},
      {Op::abs, [](double a, double) { return std::abs(a); }},
      {Op::sqrt, [](double a, double) { return std::sqrt(a); }},
      {Op::exp, [](double a, double) { return std::exp(a); }},
      {Op::log, [](double a, double) { return std::log(a); }},
      {Op::log10, [](double a, double) { return std::log10(a); }},
      {Op::sin, [](double a, double) { return std::sin(a); }},
      {Op::cos, [](double a, double) { return std::cos(a); }},
      {Op::tan, [](double a, double) { return std::tan(a); }},
      {Op::asin, [](double a, double) { return std::asin(a); }},
      {Op::acos, [](double a, double) { return std::acos(a); }},
      {Op::atan, [](double a, double) { return std::atan(a); }},
      {Op::sinh, [](double a, double) { return std::sinh(a); }},
      {Op::cosh, [](double a, double) { return std::cosh(a); }},
      {Op::tanh, [](double a, double) { return std::tanh(a); }},
      {Op::asinh, [](double a, double) { return std::asinh(a); }},
      {Op::acosh, [](double a, double) { return std::acosh(a); }},
      {Op::atanh, [](double a, double) { return std::atanh(a); }}};
  return all;
}

/// Terms with dense derivatives.
struct Dense {
  Terms terms;
  Budget budget{1'000'000, "too much"};

  void finish() {
    terms.place_gradients([](int /*row*/, int v) { return v; });
    std::vector<Position> entries;
    terms.list_hessians(entries);
    std::vector<int> places;
    places.reserve(entries.size());
    for (const auto [row, column] : entries) places.push_back(row * kVariables + column);
    terms.place_hessians(places);
  }
  double value(const Vector& x) {
    double sum = 0;
    terms.values(x, {&sum, 1});
    return sum;
  }
  Vector gradient(const Vector& x) {
    Vector sums(kVariables, 0);
    terms.gradients(x, sums);
    return sums;
  }
  Vector hessian(const Vector& x, double multiplier) {
    Vector sums(std::size_t{kVariables} * kVariables, 0);
    terms.hessians(x, {&multiplier, 1}, sums);
    return sums;
  }
};

/// A formula in three variables and a parameter that stays well inside its domain near `x`.
Formula random_formula(std::mt19937& random, Vector values, double& value) {
  Formula formula{{Op::variable, 0}, {Op::parameter, 0}, {Op::variable, 1}, {Op::variable, 2}};
  while (formula.size() < 14) {
    const auto& [op, plain] =
        operations()[random() % (random() % 2 == 0 ? 5 : operations().size())];
    const int left = count(formula) - 1 - static_cast<int>(random() % 3);
    const int right = is_binary(op) ? static_cast<int>(random() % formula.size()) : 0;
    const double a = values[left];
    const double b = values[right];
    const auto is_tame = [&, &plain = plain](double shift) {
      return std::abs(plain(a + shift, b) - plain(a, b)) < 1;
    };
    if (!is_tame(0.1) || !is_tame(-0.1) || std::abs(a) < 0.1 || std::abs(b) < 0.1) continue;
    if (std::abs(plain(a, b)) > 5 || std::abs(plain(a, b)) < 0.1 || (op == Op::power && a < 0))
      continue;
    formula.push_back({op, left, right});
    values.push_back(plain(a, b));
  }
  value = values.back();
  return formula;
}

TEST(Terms, MatchPlainArithmeticAndFiniteDifferences) {
  std::mt19937 random(1);
  std::uniform_real_distribution<double> uniform(0.3, 0.7);
  for (int trial = 0; trial < 500; ++trial) {
    SCOPED_TRACE(trial);
    Vector x(kVariables);
    for (double& entry : x) entry = uniform(random);
    Dense dense;
    double expected = 0;
    for (int kind = 0; kind < 2; ++kind) {
      std::vector<int> variables(kVariables);
      std::iota(variables.begin(), variables.end(), 0);
      std::ranges::shuffle(variables, random);
      variables.pop_back();
      const double parameter = uniform(random);
      double value = 0;
      const Formula formula = random_formula(
          random, {x[variables[0]], parameter, x[variables[1]], x[variables[2]]}, value);
      for (int copy = 0; copy <= trial % 70; ++copy) {
        const double factor = uniform(random) / (1 + trial % 70);
        dense.terms.add(formula, {0, factor, variables, {&parameter, 1}}, dense.budget);
        expected += factor * value;
      }
    }
    dense.finish();
    ASSERT_EQ(dense.terms.formulas(), 2);
    ASSERT_NEAR(dense.value(x), expected, 1e-12);

    constexpr double kStep = 1e-6;
    const Vector gradient = dense.gradient(x);
    const Vector hessian = dense.hessian(x, 3);
    for (int j = 0; j < kVariables; ++j) {
      Vector above = x;
      Vector below = x;
      above[j] += kStep;
      below[j] -= kStep;
      const double slope = (dense.value(above) - dense.value(below)) / (2 * kStep);
      ASSERT_NEAR(gradient[j], slope, 1e-6 * (1 + std::abs(slope)));
      for (int i = 0; i <= j; ++i) {
        const double bend = (dense.gradient(above)[i] - dense.gradient(below)[i]) / (2 * kStep);
        ASSERT_NEAR(hessian[i * kVariables + j] / 3, bend, 1e-5 * (1 + std::abs(bend)));
      }
    }
  }
}

Dense one_term(const Formula& formula, double parameter) {
  Dense dense;
  const int variable = 0;
  dense.terms.add(formula, {0, 1, {&variable, 1}, {&parameter, 1}}, dense.budget);
  dense.finish();
  return dense;
}

TEST(Terms, TreatTheEdgesOfADomainAsAslDoes) {
  const Vector zero(kVariables, 0);
  Dense power = one_term({{Op::variable}, {Op::parameter}, {Op::power, 0, 1}}, 1.5);
  EXPECT_EQ(power.gradient(zero)[0], 0);
  EXPECT_EQ(power.hessian(zero, 1)[0], 0);

  // exp(-1 / x) would be 0 at 0, with derivatives that are not numbers.
  Dense hidden = one_term({{Op::variable}, {Op::parameter}, {Op::divide, 1, 0}, {Op::exp, 2}}, -1);
  EXPECT_TRUE(std::isnan(hidden.value(zero)));
  EXPECT_TRUE(std::isnan(hidden.hessian(zero, 1)[0]));
  EXPECT_EQ(hidden.hessian(zero, 0)[0], 0);
}

}  // namespace
}  // namespace tricycle::detail
