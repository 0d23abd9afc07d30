#include "mpcc/soft_rows.hpp"

#include "core/vectors.hpp"

namespace tricycle::detail {

SoftRows::SoftRows(Nlp& inner, const Shape::Factors& factors)
    : NlpWrapper(&inner), unit_(1 / factors.objective) {
  shape_.user_scaling = factors;
  for (int row = 0; row < constraints(); ++row) {
    if (shape_.constraints.owned[row] == 0) continue;
    const int variable = shape_.variables.add(shape_.constraints.stages[row], -HUGE_VAL, HUGE_VAL);
    const double scale = row < count(factors.constraints) ? factors.constraints[row] : 1;
    residuals_.push_back({row, variable, 1 / scale});
    shape_.jacobian.push_back({row, variable});
    shape_.hessian.push_back({variable, variable});
  }
}

void SoftRows::set_price(double stiffness, In lambda) {
  stiffness_ = stiffness;
  for (Residual& r : residuals_) r.multiplier = lambda[r.row] * r.unit / unit_;
}

double SoftRows::largest_residual(In x) const {
  return norm_inf(x.subspan(inner_.variables()));
}

double SoftRows::objective(In x) {
  double price = 0;
  for (const Residual& r : residuals_)
    price += x[r.variable] * (r.multiplier + stiffness_ / 2 * x[r.variable]);
  return NlpWrapper::objective(x) + unit_ * price;
}

void SoftRows::gradient(In x, Out values) {
  NlpWrapper::gradient(x, values);
  for (const Residual& r : residuals_)
    values[r.variable] = unit_ * (r.multiplier + stiffness_ * x[r.variable]);
}

void SoftRows::constraints(In x, Out values) {
  NlpWrapper::constraints(x, values);
  for (const Residual& r : residuals_) values[r.row] -= r.unit * x[r.variable];
}

void SoftRows::jacobian(In x, Out values) {
  NlpWrapper::jacobian(x, values);
  std::ranges::transform(residuals_, own_jacobian(values).begin(),
                         [](const Residual& r) { return -r.unit; });
}

void SoftRows::hessian(In x, double weight, In lambda, Out values) {
  NlpWrapper::hessian(x, weight, lambda, values);
  std::ranges::fill(own_hessian(values), weight * unit_ * stiffness_);
}

}  // namespace tricycle::detail
