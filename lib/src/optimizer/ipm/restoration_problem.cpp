#include "ipm/restoration.hpp"

namespace tricycle::detail {

RestorationProblem::RestorationProblem(const Barrier& original, const Vector& reference,
                                       int anchored, double mu)
    : NlpWrapper(&original.nlp()), root_of_mu_(std::sqrt(mu)) {
  // The original's bounds may have been moved to give the reference room.
  for (const Bound& bound : original.bounds()) {
    (bound.sign > 0 ? shape_.variables.lower : shape_.variables.upper)[bound.variable] =
        bound.value;
  }
  for (int v = 0; v < anchored; ++v) {
    if (shape_.variables.owned[v] == 0) continue;
    anchors_.push_back({v, reference[v], 1 / std::max(1.0, reference[v] * reference[v])});
    shape_.hessian.push_back({v, v});
  }
  for (int row = 0; row < constraints(); ++row) {
    if (shape_.constraints.owned[row] == 0) continue;
    for (const double slope : {-1, 1}) add_elastic(row, slope, 0);
  }
}

void RestorationProblem::absorb(const Vector& c, double mu, Vector& x) const {
  x.resize(variables());
  for (const auto [row, variable, slope] : elastics_) {
    // The smaller of p and n, from a form of the quadratic formula that does not cancel.
    const double size = std::abs(c[row]);
    const double ratio = mu / kPenalty;
    const double smaller = ratio / 2 * (1 + ratio / (std::hypot(ratio, size) + size));
    x[variable] = smaller + std::max(-slope * c[row], 0.0);
  }
}

double RestorationProblem::objective(In x) {
  double violation = 0;
  for (const double part : x.subspan(inner_.variables())) violation += part;
  double distance = 0;
  for (const auto [v, value, weight] : anchors_)
    distance += weight * (x[v] - value) * (x[v] - value);
  return kPenalty * violation + looseness_ * root_of_mu_ / 2 * distance;
}

void RestorationProblem::gradient(In x, Out values) {
  std::ranges::fill(values.first(inner_.variables()), 0);
  std::ranges::fill(values.subspan(inner_.variables()), kPenalty);
  for (const auto [v, value, weight] : anchors_)
    values[v] = looseness_ * root_of_mu_ * weight * (x[v] - value);
}

void RestorationProblem::hessian(In x, double weight, In lambda, Out values) {
  NlpWrapper::hessian(x, 0, lambda, values);
  std::ranges::transform(anchors_, own_hessian(values).begin(), [&](const Anchor& anchor) {
    return weight * looseness_ * root_of_mu_ * anchor.weight;
  });
}

bool RestorationProblem::follow(double mu) {
  root_of_mu_ = std::sqrt(mu);
  return true;
}

}  // namespace tricycle::detail
