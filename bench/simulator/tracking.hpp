#pragma once

#include <cmath>
#include <cstdint>

#include "tricycle/problem.hpp"

namespace tricycle::simulator {

/// A nonlinear control problem of any length whose solution is known. With i + 1 taken around the
/// ring of states, and the controls taken in turn,
///
///     next x_i = 0.8 x_i + 0.1 sin x_(i+1) + 0.1 u_i + c_i,        -1 <= u <= 1.
///
/// The objective is the squared distance from a path, and c is such that the path is feasible.
class Tracking final : public StagedProblem {
 public:
  Tracking(int stages, int states, int controls)
      : stages_(stages), states_(states), own_(states + controls) {}

  /// The path, for one of a stage's own variables.
  [[nodiscard]] static double path(int stage, int variable) {
    return 0.05 * std::abs((stage + 7 * variable) % 50 - 25) - 0.6;
  }

  [[nodiscard]] int stages() const override { return stages_; }
  [[nodiscard]] Stage describe(int k) const override {
    Stage stage;
    stage.variables.resize(states_);
    stage.variables.resize(own_, {0, -1, 1});
    stage.links = k + 1 < stages_ ? states_ : 0;
    stage.constraints.resize(stage.links);
    for (int v = 0; v < own_; ++v) stage.hessian.push_back({v, v});
    for (int i = 0; i < stage.links; ++i) {
      for (const int v : {i, beside(i), control(i), own_ + i}) stage.jacobian.push_back({i, v});
    }
    return stage;
  }
  double objective(int k, Values x) override {
    double sum = 0;
    for (int v = 0; v < own_; ++v) sum += (x[v] - path(k, v)) * (x[v] - path(k, v));
    return sum;
  }
  void gradient(int k, Values x, Output values) override {
    for (int v = 0; v < own_; ++v) values[v] = 2 * (x[v] - path(k, v));
  }
  void constraints(int k, Values x, Output values) override {
    for (int i = 0; i < std::ssize(values); ++i) {
      values[i] = step(x[i], x[beside(i)], x[control(i)]) - x[own_ + i] -
                  (step(path(k, i), path(k, beside(i)), path(k, control(i))) - path(k + 1, i));
    }
  }
  void jacobian(int /*k*/, Values x, Output values) override {
    for (int i = 0, e = 0; e < std::ssize(values); ++i) {
      for (const double slope : {0.8, 0.1 * std::cos(x[beside(i)]), 0.1, -1.0}) values[e++] = slope;
    }
  }
  void hessian(int /*k*/, Values x, double weight, Values multipliers, Output values) override {
    for (double& value : values) value = 2 * weight;
    for (int i = 0; i < std::ssize(multipliers); ++i) {
      values[beside(i)] -= 0.1 * multipliers[i] * std::sin(x[beside(i)]);
    }
  }

  /// The rows of a stage in the KKT matrix: its variables, then its constraints.
  [[nodiscard]] int stage_order() const { return own_ + states_; }
  /// Calls add(row, column, value) for the lower triangle of a KKT matrix at the path, for one
  /// stage and its coupling to the next. The last stage has no next, so its constraints have a
  /// slack.
  template <class Add>
  void add_kkt_entries(int k, Add add) const {
    const std::int64_t first = std::int64_t{k} * stage_order();
    for (int v = 0; v < own_; ++v) add(first + v, first + v, 2 + path(k, v));
    for (int i = 0; i < states_; ++i) {
      const std::int64_t row = first + own_ + i;
      add(row, first + i, 0.8);
      add(row, first + beside(i), 0.1 * std::cos(path(k, beside(i))));
      add(row, first + control(i), 0.1);
      add(k + 1 < stages_ ? first + stage_order() + i : row, row, -1.0);
    }
  }

 private:
  [[nodiscard]] int beside(int i) const { return (i + 1) % states_; }
  [[nodiscard]] int control(int i) const { return states_ + i % (own_ - states_); }
  static double step(double x, double beside, double u) {
    return 0.8 * x + 0.1 * std::sin(beside) + 0.1 * u;
  }

  int stages_, states_, own_;
};

}  // namespace tricycle::simulator
