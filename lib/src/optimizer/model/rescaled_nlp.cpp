#include "model/rescaled_nlp.hpp"

#include <cmath>

namespace tricycle::detail {
namespace {

void rescale_bounds(Items& items, const Vector& units) {
  for (int i = 0; i < items.size(); ++i) {
    items.lower[i] = items.lower[i] > -kNoBound ? items.lower[i] / units[i] : -HUGE_VAL;
    items.upper[i] = items.upper[i] < kNoBound ? items.upper[i] / units[i] : HUGE_VAL;
  }
}

}  // namespace

RescaledNlp::RescaledNlp(Nlp& inner, Magnitudes units)
    : NlpWrapper(&inner), units_(std::move(units)), x_(variables()), lambda_(constraints()) {
  rescale_bounds(shape_.variables, units_.variables);
  rescale_bounds(shape_.constraints, units_.rows);
  shape_.sense *= units_.objective;
}

Point RescaledNlp::convert(Point point, bool inward) const {
  const auto divide = [inward](double& value, double unit) {
    value = inward ? value / unit : value * unit;
  };
  for (int v = 0; v < variables(); ++v) {
    divide(point.x[v], units_.variables[v]);
    divide(point.z_lower[v], units_.objective / units_.variables[v]);
    divide(point.z_upper[v], units_.objective / units_.variables[v]);
  }
  for (int row = 0; row < constraints(); ++row)
    divide(point.lambda[row], units_.objective / units_.rows[row]);
  return point;
}

In RescaledNlp::original(In x) {
  for (int v = 0; v < count(x_); ++v) x_[v] = x[v] * units_.variables[v];
  return x_;
}

double RescaledNlp::objective(In x) {
  return inner_.objective(original(x)) / units_.objective;
}

void RescaledNlp::gradient(In x, Out values) {
  inner_.gradient(original(x), values);
  for (int v = 0; v < count(values); ++v) values[v] *= units_.variables[v] / units_.objective;
}

void RescaledNlp::constraints(In x, Out values) {
  inner_.constraints(original(x), values);
  for (int row = 0; row < count(values); ++row) values[row] /= units_.rows[row];
}

void RescaledNlp::jacobian(In x, Out values) {
  inner_.jacobian(original(x), values);
  for (int e = 0; e < count(values); ++e)
    values[e] *= units_.variables[shape_.jacobian[e].column] / units_.rows[shape_.jacobian[e].row];
}

void RescaledNlp::hessian(In x, double weight, In lambda, Out values) {
  for (int row = 0; row < count(lambda_); ++row) lambda_[row] = lambda[row] / units_.rows[row];
  inner_.hessian(original(x), weight / units_.objective, lambda_, values);
  for (int e = 0; e < count(values); ++e)
    values[e] *=
        units_.variables[shape_.hessian[e].row] * units_.variables[shape_.hessian[e].column];
}

}  // namespace tricycle::detail
