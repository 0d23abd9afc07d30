#include "ipm/newton.hpp"

#include "core/vectors.hpp"

namespace tricycle::detail {

void Newton::set_right_side(const Iterate& iterate, In gradient, In c, double mu,
                            Direction& side) const {
  side.x.assign(iterate.x.size(), 0);
  side.lambda.assign(iterate.lambda.size(), 0);
  std::ranges::transform(gradient, side.x.begin(), std::negate());
  std::ranges::transform(c, side.lambda.begin(), std::negate());
  for (const Bound& bound : barrier_.bounds()) {
    if (bound.omitted) continue;
    side.x[bound.variable] +=
        bound.sign * mu * (1 / bound.slack(iterate.x) - (bound.lone ? Barrier::kDamping : 0));
  }
}

void Newton::recover_z(const Iterate& iterate, double mu, double kept, Direction& direction) const {
  const Recycled<Bound>& bounds = barrier_.bounds();
  direction.z.resize(bounds.size());
  for (int b = 0; b < count(bounds); ++b) {
    const Bound& bound = bounds[b];
    const double z = iterate.z[b];
    const double change = bound.sign * direction.x[bound.variable];
    direction.z[b] = bound.omitted ? 0 : (mu - z * change) / bound.slack(iterate.x) - kept * z;
  }
}

bool Newton::find(const Iterate& iterate, double mu, double least_shift, Direction& direction) {
  const Recycled<Bound>& bounds = barrier_.bounds();
  sigma_.resize(bounds.size());
  diagonal_.assign(iterate.x.size(), 0);
  for (int b = 0; b < count(bounds); ++b)
    diagonal_[bounds[b].variable] += sigma_[b] = iterate.z[b] / bounds[b].slack(iterate.x);
  for (const int v : barrier_.fixed()) diagonal_[v] = 1;
  set_right_side(iterate, barrier_.lagrangian_gradient(), iterate.c, mu, direction);
  has_step_factors_ =
      step_.find({barrier_.hessian(), barrier_.jacobian(), diagonal_, iterate.lambda,
                  barrier_.omitted_rows(), least_shift, 1e-8 * std::pow(mu, 0.25)},
                 direction.x, direction.lambda);
  if (has_step_factors_) recover_z(iterate, mu, 1, direction);
  return has_step_factors_;
}

bool Newton::solve(const Iterate& iterate, const Vector& c, double mu, Direction& direction) {
  set_right_side(iterate, barrier_.lagrangian_gradient(), c, mu, direction);
  if (!step_.solve_from(barrier_.jacobian(), iterate.lambda, direction.x, direction.lambda))
    return false;
  recover_z(iterate, mu, 1, direction);
  return true;
}

bool Newton::solve_centering(const Iterate& iterate, Direction& direction) {
  set_right_side(iterate, {}, {}, 1, direction);
  if (!step_.solve(direction.x, direction.lambda)) return false;
  recover_z(iterate, 1, 0, direction);
  return true;
}

std::optional<Vector> Newton::step_to_solution(const Iterate& iterate, double mu) {
  Direction step;
  if (!has_step_factors_ && !(barrier_.differentiate_twice(iterate) && find(iterate, mu, 0, step)))
    return std::nullopt;
  set_right_side(iterate, barrier_.lagrangian_gradient(), iterate.c, 0, step);
  // Older factors hold an active bound less stiffly, and the pull z would carry its variable far
  // beyond it. The pull is cut to what takes the variable just there.
  for (int b = 0; b < count(sigma_); ++b) {
    const Bound& bound = barrier_.bounds()[b];
    step.x[bound.variable] +=
        bound.sign * std::max(0.0, iterate.z[b] - sigma_[b] * bound.slack(iterate.x));
  }
  if (!step_.solve_from(barrier_.jacobian(), iterate.lambda, step.x, step.lambda))
    return std::nullopt;
  return std::move(step.x);
}

void Newton::estimate_multipliers(Iterate& iterate, double largest) {
  std::ranges::fill(iterate.lambda, 0);
  Direction side;
  set_right_side(iterate, barrier_.gradient(), {}, 0, side);
  for (int b = 0; b < count(iterate.z); ++b)
    side.x[barrier_.bounds()[b].variable] += barrier_.bounds()[b].sign * iterate.z[b];
  // A simulation, with no objective and no bounds, needs no factors for its zero multipliers.
  if (barrier_.total_constraints() > 0 && largest > 0 && context_.comm.max(norm_inf(side.x)) > 0) {
    has_step_factors_ = false;
    if (step_.solve_least_squares(barrier_.jacobian(), iterate.c, side.x, side.lambda) &&
        context_.comm.max(norm_inf(side.lambda)) <= largest)
      iterate.lambda = std::move(side.lambda);
  }
  barrier_.update_multipliers(iterate);
}

}  // namespace tricycle::detail
