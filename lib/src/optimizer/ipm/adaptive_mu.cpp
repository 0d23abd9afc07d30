#include "ipm/adaptive_mu.hpp"

#include <array>
#include <cmath>

namespace tricycle::detail {
namespace {

constexpr double kSmallestSigma = 1e-6;
constexpr double kLargestSigma = 100;
constexpr int kSections = 8;
constexpr double kFilterMargin = 1e-5;
/// No mu is larger than this times the mean product at the start.
constexpr double kLargestGrowth = 1000;

/// Products that fall faster than the residuals leave the iterate jammed against its bounds. This
/// least mu falls by a factor of 10 to 100 a step, and by more than 10 only as the residuals allow.
double cautious_mu(double mean_product, const Barrier::MeanSquares& residuals) {
  const double residual = std::sqrt(std::max(residuals.primal, residuals.dual));
  return std::clamp(residual / 100, mean_product / 100, mean_product / 10);
}

void add_multiple(double factor, const Vector& from, Vector& to) {
  for (std::size_t i = 0; i < to.size(); ++i) to[i] += factor * from[i];
}

}  // namespace

bool AdaptiveMu::stays_free(const Iterate& iterate, double error, bool stalled) {
  const double margin = kFilterMargin * std::min(1.0, error);
  const auto bars = [&](const Entry& entry) {
    return iterate.objective + margin > entry.objective && iterate.theta + margin > entry.theta;
  };
  if (stalled || std::ranges::any_of(filter_, bars)) return false;
  std::erase_if(filter_, [&](const Entry& entry) {
    return entry.objective >= iterate.objective && entry.theta >= iterate.theta;
  });
  filter_.push_back({iterate.objective, iterate.theta});
  return true;
}

double AdaptiveMu::mean_product(const Iterate& iterate) {
  double sum = 0;
  for (int b = 0; b < count(iterate.z); ++b)
    sum += barrier_.bounds()[b].slack(iterate.x) * iterate.z[b];
  const double mean = comm_.sum(sum) / static_cast<double>(barrier_.total_bounds());
  if (largest_mu_ == 0) largest_mu_ = std::max(smallest_mu_, kLargestGrowth * mean);
  return mean;
}

double AdaptiveMu::monotone_mu(const Iterate& iterate) {
  const double mean = mean_product(iterate);
  return std::clamp(0.8 * mean, smallest_mu_, largest_mu_);
}

double AdaptiveMu::quality(double mu, double tau) const {
  std::array falls{tau, tau};
  for (const Line& line : lines_) {
    falls[0] = std::max(falls[0], -(line.slack + mu * line.slack_slope));
    falls[1] = std::max(falls[1], -(line.z + mu * line.z_slope));
  }
  comm_.reduce<double>(falls, Op::max);
  const double primal = tau / falls[0];
  const double dual = tau / falls[1];
  double squares = 0;
  for (const Line& line : lines_) {
    const double product = line.product * (1 + primal * (line.slack + mu * line.slack_slope)) *
                           (1 + dual * (line.z + mu * line.z_slope));
    squares += product * product;
  }
  return (1 - dual) * (1 - dual) * residuals_.dual +
         (1 - primal) * (1 - primal) * residuals_.primal +
         comm_.sum(squares) / static_cast<double>(barrier_.total_bounds());
}

/// Golden section search, which also looks at an end that it has never moved away from.
double AdaptiveMu::search(double low, double high, double tau) const {
  constexpr double kGolden = 0.3819660112501051;
  struct Sample {
    double mu, quality;
  };
  const auto sample = [&](double mu) { return Sample{mu, quality(mu, tau)}; };
  double from = low;
  double to = high;
  Sample left = sample(from + kGolden * (to - from));
  Sample right = sample(to - kGolden * (to - from));
  for (int section = 0; section < kSections && to - from > 0.01 * to; ++section) {
    if (left.quality > right.quality) {
      from = left.mu;
      left = right;
      right = sample(to - kGolden * (to - from));
    } else {
      to = right.mu;
      right = left;
      left = sample(from + kGolden * (to - from));
    }
  }
  const Sample inner = left.quality < right.quality ? left : right;
  if (from != low && to != high) return inner.mu;
  const Sample end = sample(from == low ? low : high);
  return end.quality < inner.quality ? end.mu : inner.mu;
}

double AdaptiveMu::choose(const Iterate& iterate, double mu, double error, Direction& direction) {
  if (!newton_.solve_centering(iterate, centering_)) return mu;
  const Recycled<Bound>& bounds = barrier_.bounds();
  lines_.resize(bounds.size());
  for (int b = 0; b < count(bounds); ++b) {
    const Bound& bound = bounds[b];
    const double slack = bound.slack(iterate.x);
    const double per_slack = bound.sign / slack;
    const double per_z = 1 / iterate.z[b];
    const double slack_slope = centering_.x[bound.variable] * per_slack;
    const double z_slope = centering_.z[b] * per_z;
    lines_[b] = {slack * iterate.z[b], direction.x[bound.variable] * per_slack - mu * slack_slope,
                 slack_slope, direction.z[b] * per_z - mu * z_slope, z_slope};
  }
  residuals_ = barrier_.mean_squares(iterate);

  const double mean = mean_product(iterate);
  const double tau = Barrier::fraction_to_boundary(error);
  const double least = cautious_ ? cautious_mu(mean, residuals_) : 0;
  const auto allowed = [&](double sigma) {
    return std::clamp(std::max(sigma * mean, least), smallest_mu_, largest_mu_);
  };
  const double best = quality(0.99 * mean, tau) > quality(mean, tau)
                          ? search(allowed(1), allowed(kLargestSigma), tau)
                          : search(allowed(kSmallestSigma), allowed(0.99), tau);
  add_multiple(best - mu, centering_.x, direction.x);
  add_multiple(best - mu, centering_.lambda, direction.lambda);
  add_multiple(best - mu, centering_.z, direction.z);
  return best;
}

}  // namespace tricycle::detail
