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
    rows_.push_back(row);
    for (int side = 0; side < 2; ++side) {
      shape_.jacobian.push_back(
          {row, shape_.variables.add(shape_.constraints.stages[row], 0, HUGE_VAL)});
    }
  }
}

void RestorationProblem::absorb(const Vector& c, double mu, Vector& x) const {
  x.resize(variables());
  double* next = x.data() + inner_.variables();
  for (const int row : rows_) {
    // The smaller of p and n, from a form of the quadratic formula that does not cancel.
    const double size = std::abs(c[row]);
    const double ratio = mu / kPenalty;
    const double smaller = ratio / 2 * (1 + ratio / (std::hypot(ratio, size) + size));
    *next++ = smaller + std::max(c[row], 0.0);
    *next++ = smaller + std::max(-c[row], 0.0);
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

void RestorationProblem::constraints(In x, Out values) {
  NlpWrapper::constraints(x, values);
  const double* parts = x.data() + inner_.variables();
  for (std::size_t k = 0; k < rows_.size(); ++k)
    values[rows_[k]] += parts[2 * k + 1] - parts[2 * k];
}

void RestorationProblem::jacobian(In x, Out values) {
  NlpWrapper::jacobian(x, values);
  const Out own = own_jacobian(values);
  for (std::size_t e = 0; e < own.size(); ++e) own[e] = e % 2 == 0 ? -1 : 1;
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
