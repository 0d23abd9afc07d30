#include "mpcc/soft_rows.hpp"

#include "core/vectors.hpp"

namespace tricycle::detail {

SoftRows::SoftRows(Nlp& inner, const Shape::Factors& factors)
    : NlpWrapper(&inner), unit_(1 / factors.objective) {
  shape_.user_scaling = factors;
  for (int row = 0; row < constraints(); ++row) {
    if (shape_.constraints.owned[row] == 0) continue;
    const double scale = row < count(factors.constraints) ? factors.constraints[row] : 1;
    const int variable = add_elastic(row, -1 / scale, -HUGE_VAL);
    shape_.hessian.push_back({variable, variable});
  }
}

void SoftRows::set_price(double stiffness, In lambda) {
  stiffness_ = stiffness;
  multipliers_.clear();
  for (const Elastic& r : elastics_) multipliers_.push_back(-lambda[r.row] * r.slope / unit_);
}

double SoftRows::largest_residual(In x) const {
  return norm_inf(x.subspan(inner_.variables()));
}

double SoftRows::objective(In x) {
  double price = 0;
  const In r = x.subspan(inner_.variables());
  for (int k = 0; k < count(r); ++k) price += r[k] * (multipliers_[k] + stiffness_ / 2 * r[k]);
  return NlpWrapper::objective(x) + unit_ * price;
}

void SoftRows::gradient(In x, Out values) {
  NlpWrapper::gradient(x, values);
  for (int k = 0, v = inner_.variables(); v < variables(); ++k, ++v)
    values[v] = unit_ * (multipliers_[k] + stiffness_ * x[v]);
}

void SoftRows::hessian(In x, double weight, In lambda, Out values) {
  NlpWrapper::hessian(x, weight, lambda, values);
  std::ranges::fill(own_hessian(values), weight * unit_ * stiffness_);
}

}  // namespace tricycle::detail
