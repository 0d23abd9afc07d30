#include "embed/callback_nlp.hpp"

#include <cmath>
#include <utility>

#include "core/text.hpp"

namespace tricycle::detail {
namespace {

/// Item i of the caller's `given` goes to places[i]. If it is null, they all get `otherwise`.
void take_items(const double* given, const std::vector<int>& places, Vector& own,
                double otherwise) {
  for (int i = 0; i < count(places); ++i) own[places[i]] = given != nullptr ? given[i] : otherwise;
}

void give_items(In own, const std::vector<int>& places, double* wanted) {
  for (int i = 0; i < count(places) && wanted != nullptr; ++i) wanted[i] = own[places[i]];
}

void take_bounds(char letter, const double* lower, const double* upper,
                 const std::vector<int>& places, Items& items) {
  for (int i = 0; i < count(places); ++i) {
    const double least = lower == nullptr || lower[i] <= -kNoBound ? -HUGE_VAL : lower[i];
    const double most = upper == nullptr || upper[i] >= kNoBound ? HUGE_VAL : upper[i];
    if (!(least < HUGE_VAL && most > -HUGE_VAL)) {
      throw InputError(concat("the bounds of ", letter, "[", i, "] are ", least, " and ", most));
    }
    items.lower[places[i]] = least;
    items.upper[places[i]] = most;
  }
}

void require_finite(const char* name, const double* values, int size, double above = -HUGE_VAL) {
  for (int i = 0; i < size && values != nullptr; ++i) {
    if (values[i] > above && values[i] < HUGE_VAL) continue;
    throw InputError(concat(name, "[", i, "] is ", values[i], " but must be ",
                            above == 0 ? "positive and finite" : "finite"));
  }
}

}  // namespace

void CallbackNlp::set_scaling(double objective, const double* of_x, const double* of_g) {
  if (!(objective > 0 && objective < HUGE_VAL)) {
    throw InputError(concat("the objective's scaling factor is ", objective,
                            " but must be positive; a negative obj_scaling_factor maximizes"));
  }
  require_finite("the scaling factor of x", of_x, problem_.variables, 0);
  require_finite("the scaling factor of g", of_g, problem_.constraints, 0);
  Shape::Factors factors{objective, Vector(variables()), Vector(constraints())};
  take_items(of_x, variable_of_, factors.variables, 1);
  take_items(of_g, row_of_, factors.constraints, 1);
  for (const auto [variable, row] : slacks_) factors.variables[variable] = factors.constraints[row];
  shape_.user_scaling = std::move(factors);
}

void CallbackNlp::set_bounds(const tricycle_nlp_bounds& bounds) {
  take_bounds('x', bounds.x_lower, bounds.x_upper, variable_of_, shape_.variables);
  take_bounds('g', bounds.g_lower, bounds.g_upper, row_of_, shape_.constraints);
  for (const auto [variable, row] : slacks_) {
    shape_.variables.lower[variable] = std::exchange(shape_.constraints.lower[row], 0);
    shape_.variables.upper[variable] = std::exchange(shape_.constraints.upper[row], 0);
  }
}

void CallbackNlp::read(const tricycle_nlp_point& given, Point& point) {
  if (given.x == nullptr) throw InputError("the starting point has no x");
  require_finite("the starting x", given.x, problem_.variables);
  require_finite("the starting lambda", given.lambda, problem_.constraints);
  require_finite("the starting z_lower", given.z_lower, problem_.variables);
  require_finite("the starting z_upper", given.z_upper, problem_.variables);
  point.resize(variables(), constraints());
  take_items(given.x, variable_of_, point.x, 0);
  take_items(given.lambda, row_of_, point.lambda, 0);
  take_items(given.z_lower, variable_of_, point.z_lower, 0);
  take_items(given.z_upper, variable_of_, point.z_upper, 0);
  if (slacks_.empty()) return;
  for (const auto [variable, row] : slacks_) point.x[variable] = 0;
  Vector values(constraints());
  constraints(point.x, values);
  for (const auto [variable, row] : slacks_) {
    point.x[variable] = std::isfinite(values[row]) ? values[row] : 0;
    point.z_lower[variable] = std::max(0.0, -point.lambda[row]);
    point.z_upper[variable] = std::max(0.0, point.lambda[row]);
  }
}

void CallbackNlp::write(const Point& point, const tricycle_nlp_point& wanted) {
  give_items(point.x, variable_of_, wanted.x);
  give_items(point.lambda, row_of_, wanted.lambda);
  give_items(point.z_lower, variable_of_, wanted.z_lower);
  give_items(point.z_upper, variable_of_, wanted.z_upper);
  if (wanted.g != nullptr) call(problem_.constraint_values, point.x, {wanted.g, g_.size()});
}

void CallbackNlp::call(tricycle_nlp_function function, In x, Out values, double weight) {
  if (values.empty()) return;
  give_items(x, variable_of_, x_.data());
  const tricycle_nlp_call request{problem_.user, x_.data(), weight, lambda_.data(), values.data()};
  const int answer = stopped ? TRICYCLE_NLP_STOP : function(&request);
  stopped = answer == TRICYCLE_NLP_STOP;
  if (answer != TRICYCLE_NLP_GO_ON) std::ranges::fill(values, NAN);
}

double CallbackNlp::objective(In x) {
  double value = 0;
  call(problem_.objective, x, {&value, 1});
  return value;
}

void CallbackNlp::gradient(In x, Out values) {
  call(problem_.gradient, x, gradient_);
  for (int v = 0; v < count(gradient_); ++v) values[variable_of_[v]] = gradient_[v];
  for (const auto [variable, row] : slacks_) values[variable] = 0;
}

void CallbackNlp::constraints(In x, Out values) {
  call(problem_.constraint_values, x, g_);
  for (int row = 0; row < count(g_); ++row) values[row_of_[row]] = g_[row];
  for (const auto [variable, row] : slacks_) values[row] -= x[variable];
}

void CallbackNlp::jacobian(In x, Out values) {
  call(problem_.jacobian, x, values.first(problem_.jacobian_pattern.entries));
  std::ranges::fill(values.last(slacks_.size()), -1);
}

void CallbackNlp::hessian(In x, double weight, In lambda, Out values) {
  give_items(lambda, row_of_, lambda_.data());
  call(problem_.hessian, x, values, weight);
}

std::string CallbackNlp::variable_name(int variable) const {
  const auto slack = std::ranges::find(slacks_, variable, &Slack::variable);
  if (slack != slacks_.end()) return constraint_name(slack->row);
  return concat("x[", std::ranges::find(variable_of_, variable) - variable_of_.begin(), "]");
}

std::string CallbackNlp::constraint_name(int constraint) const {
  // The seniority of a row is the caller's number for it as an item.
  return concat("g[", static_cast<int>(shape_.seniority[constraint]) - problem_.variables, "]");
}

int CallbackNlp::index_in(const std::string& name) {
  if (!name.starts_with("g[")) return -1;
  return static_cast<int>(parse_integer(name.substr(2, name.size() - 3)).value_or(-1));
}

}  // namespace tricycle::detail
