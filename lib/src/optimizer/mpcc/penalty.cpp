#include "mpcc/penalty.hpp"

#include <cmath>

namespace tricycle::detail {

PenaltyNlp::PenaltyNlp(PairedNlp& inner, const Communicator& comm, double rho, bool early)
    : NlpWrapper(&inner),
      pairs_(inner.pairs()),
      comm_(comm),
      rho_(rho),
      unit_(shape_.user_scaling.are_units ? 1 / shape_.user_scaling.objective : 1),
      early_(early) {
  for (const Pair& pair : pairs_) shape_.hessian.push_back({pair.y.variable, pair.z.variable});
}

bool PenaltyNlp::raise() {
  if (rho_ >= kLargest) return false;
  rho_ *= kGrowth;
  return true;
}

double PenaltyNlp::objective(In x) {
  double products = 0;
  for (const Pair& pair : pairs_) products += pair.y.at(x) * pair.z.at(x);
  return inner_.objective(x) + unit_ * rho_ * products;
}

void PenaltyNlp::gradient(In x, Out values) {
  inner_.gradient(x, values);
  for (const auto& [y, z, row] : pairs_) {
    values[y.variable] += unit_ * rho_ * y.slope * z.at(x);
    values[z.variable] += unit_ * rho_ * z.slope * y.at(x);
  }
}

void PenaltyNlp::hessian(In x, double weight, In lambda, Out values) {
  NlpWrapper::hessian(x, weight, lambda, values);
  std::ranges::transform(pairs_, own_hessian(values).begin(), [&](const Pair& pair) {
    return weight * unit_ * rho_ * pair.y.slope * pair.z.slope;
  });
}

/// The thesis tests the sum of the products. The largest min(y, z), as in Leyffer, Lopez-Calva and
/// Nocedal (2006), does not grow with the number of pairs.
bool PenaltyNlp::tighten(double mu, In x) {
  if (!early_) return false;
  double distance = 0;
  for (const Pair& pair : pairs_)
    distance = std::max(distance, std::min(pair.y.at(x), pair.z.at(x)));
  distance = comm_.max(distance);
  if (mu != raised_at_) distance_before_ = HUGE_VAL;
  if (distance <= std::pow(mu, 0.4) || distance_before_ == 0) return false;
  // At a local minimum of the products a larger rho only silences the objective, which may yet
  // lead away from there as mu falls. So a raise that did not help is taken back.
  if (distance > 0.9 * distance_before_) {
    rho_ /= kGrowth;
    distance_before_ = 0;
    return true;
  }
  raised_at_ = mu;
  distance_before_ = distance;
  return raise();
}

}  // namespace tricycle::detail
