#include "ipm/filter.hpp"

namespace tricycle::detail {
namespace {

constexpr double kThetaMargin = 1e-5;
constexpr double kPhiMargin = 1e-8;
constexpr double kArmijo = 1e-8;
constexpr double kPhiPower = 2.3;
constexpr double kThetaPower = 1.1;
/// A filter that alone shortens this many steps in a row is cleared, at most this many times.
constexpr int kResetAfter = 5;
constexpr int kMostResets = 5;

/// a <= b, but for the rounding error in numbers of the given size.
bool at_most(double a, double b, double size) {
  return a - b <= 10 * kEpsilon * std::abs(size);
}

}  // namespace

Filter::Filter(double first_theta, double growth)
    : largest_theta_(growth * std::max(1.0, first_theta)),
      small_theta_(1e-4 * std::max(1.0, first_theta)) {}

void Filter::begin(const Iterate& reference, double mu, double slope) {
  reference_ = {reference.theta, reference.phi(mu)};
  mu_ = mu;
  slope_ = slope;
}

double Filter::shortest_step() const {
  double length = kThetaMargin;
  if (slope_ < 0) {
    length = std::min(length, kPhiMargin * reference_.theta / -slope_);
    if (reference_.theta <= small_theta_) {
      length =
          std::min(length, std::pow(reference_.theta, kThetaPower) / std::pow(-slope_, kPhiPower));
    }
  }
  return std::max(0.05 * length, 1e-30);
}

bool Filter::switches(double length) const {
  // At a feasible point, a slope that is positive by rounding still promises no harm.
  if (reference_.theta == 0 && std::abs(slope_) < 100 * kEpsilon) return true;
  return slope_ < 0 &&
         length * std::pow(-slope_, kPhiPower) > std::pow(reference_.theta, kThetaPower);
}

bool Filter::meets_armijo(double phi, double length) const {
  return at_most(phi - reference_.phi, kArmijo * length * slope_, reference_.phi);
}

bool Filter::beats_reference(double theta, double phi, bool limit_increase) const {
  constexpr double kLargestIncrease = 1e5;
  if (limit_increase &&
      phi - reference_.phi > kLargestIncrease * std::max(10.0, std::abs(reference_.phi)))
    return false;
  return at_most(theta, (1 - kThetaMargin) * reference_.theta, reference_.theta) ||
         at_most(phi - reference_.phi, -kPhiMargin * reference_.theta, reference_.phi);
}

bool Filter::passes(double theta, double phi) const {
  return std::ranges::all_of(
      entries_, [&](const Entry& entry) { return theta <= entry.theta || phi <= entry.phi; });
}

bool Filter::improves(const Iterate& trial, bool limit_increase) const {
  return trial.theta <= largest_theta_ &&
         beats_reference(trial.theta, trial.phi(mu_), limit_increase) &&
         passes(trial.theta, trial.phi(mu_));
}

bool Filter::accepts(const Iterate& trial, double length) {
  if (trial.theta > largest_theta_) return false;
  const double phi = trial.phi(mu_);
  const bool progress = reference_.theta <= small_theta_ && switches(length)
                            ? meets_armijo(phi, length)
                            : beats_reference(trial.theta, phi, true);
  if (!progress || !passes(trial.theta, phi)) {
    filter_refused_last_ = progress;
    return false;
  }
  refusals_in_a_row_ = filter_refused_last_ ? refusals_in_a_row_ + 1 : 0;
  filter_refused_last_ = false;
  if (refusals_in_a_row_ >= kResetAfter && resets_ < kMostResets) {
    ++resets_;
    refusals_in_a_row_ = 0;
    clear();
  }
  return true;
}

char Filter::finish(const Iterate& trial, double length) {
  if (switches(length) && meets_armijo(trial.phi(mu_), length)) return 'f';
  add_reference();
  return 'h';
}

void Filter::add_reference() {
  const Entry added{(1 - kThetaMargin) * reference_.theta,
                    reference_.phi - kPhiMargin * reference_.theta};
  std::erase_if(entries_,
                [&](const Entry& old) { return old.theta >= added.theta && old.phi >= added.phi; });
  entries_.push_back(added);
}

}  // namespace tricycle::detail
