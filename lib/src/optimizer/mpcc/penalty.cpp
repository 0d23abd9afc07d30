#include "mpcc/penalty.hpp"

#include <cmath>

namespace tricycle::detail {

PenaltyNlp::PenaltyNlp(PairedNlp& inner, const Communicator& comm, double rho, bool early)
    : NlpWrapper(&inner), pairs_(inner.pairs()), comm_(comm), rho_(rho), early_(early) {
  for (const Pair& pair : pairs_) shape_.hessian.push_back({pair.y.variable, pair.z.variable});
}

bool PenaltyNlp::raise() {
  if (rho_ >= kLargest) return false;
  rho_ *= kGrowth;
  return true;
}

void PenaltyNlp::hold_larger_sides(In x) {
  double worst = 0;
  for (const Pair& pair : pairs_) worst = std::max(worst, pair.y.at(x) * pair.z.at(x));
  worst = comm_.max(worst);
  Items& variables = shape_.variables;
  for (const Pair& pair : pairs_) {
    if (pair.y.at(x) * pair.z.at(x) < 0.1 * worst) continue;
    const Side& larger = pair.y.at(x) > pair.z.at(x) ? pair.y : pair.z;
    variables.lower[larger.variable] = variables.upper[larger.variable] = larger.bound;
  }
  variables.ghosts->fill(variables.lower);
  variables.ghosts->fill(variables.upper);
}

double PenaltyNlp::objective(In x) {
  double products = 0;
  for (const Pair& pair : pairs_) products += pair.y.at(x) * pair.z.at(x);
  return inner_.objective(x) + rho_ * products;
}

void PenaltyNlp::gradient(In x, Out values) {
  inner_.gradient(x, values);
  for (const auto& [y, z, row] : pairs_) {
    values[y.variable] += rho_ * y.sign * z.at(x);
    values[z.variable] += rho_ * z.sign * y.at(x);
  }
}

void PenaltyNlp::hessian(In x, double weight, In lambda, Out values) {
  NlpWrapper::hessian(x, weight, lambda, values);
  std::ranges::transform(pairs_, own_hessian(values).begin(), [&](const Pair& pair) {
    return weight * rho_ * pair.y.sign * pair.z.sign;
  });
}

/// The thesis tests the sum of the products. The largest min(y, z), as in Leyffer, Lopez-Calva and
/// Nocedal (2006), does not grow with the number of pairs.
bool PenaltyNlp::tighten(double mu, In x) {
  if (!early_) return false;
  double distance = 0;
  for (const Pair& pair : pairs_)
    distance = std::max(distance, std::min(pair.y.at(x), pair.z.at(x)));
  return comm_.max(distance) > std::pow(mu, 0.4) && raise();
}

}  // namespace tricycle::detail
