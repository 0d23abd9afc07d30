#include "ipm/newton.hpp"

#include <array>
#include <utility>

#include "core/vectors.hpp"

namespace tricycle::detail {
namespace {

// The constants of Waechter and Biegler (2006), section 3.1, and of thesis 4.5.
constexpr double kFirstShift = 1e-4;
constexpr double kSmallestShift = 1e-20;
constexpr double kLargestShift = 1e20;
constexpr double kConstraintShift = 1e-8;
constexpr double kShiftPartStep = 100;
constexpr double kLeastShiftPart = 1e-8;
constexpr int kSingularRun = 3;
constexpr int kRetryPeriod = 10;
constexpr double kBigM = 1e30;
constexpr double kLeastCurvature = 1e-11;
/// Dropping rows changes the pivot order, which can bring more null pivots to light.
constexpr int kMostDropRounds = 3;

}  // namespace

Newton::Newton(Barrier& barrier, Context& context, Regularization regularization)
    : barrier_(barrier),
      context_(context),
      shape_(barrier.nlp().shape()),
      kkt_(KktMatrix::of(barrier.nlp(), context)),
      regularization_(regularization),
      ranking_{shape_.seniority, std::vector<char>(shape_.seniority.size(), 0)} {}

void Newton::drop(const std::vector<int>& rows) {
  Vector marks(shape_.constraints.size(), 0);
  for (const int row : rows) marks[row] = 1;
  shape_.constraints.ghosts->fill(marks);
  dropped_.resize(marks.size(), 0);
  for (int row = 0; row < count(marks); ++row) {
    if (marks[row] != 0) dropped_[row] = 1;
  }
}

void Newton::prepare(const Iterate& iterate) {
  const std::vector<Bound>& bounds = barrier_.bounds();
  sigma_.assign(iterate.x.size(), 0);
  for (int b = 0; b < count(bounds); ++b)
    sigma_[bounds[b].variable] += iterate.z[b] / bounds[b].slack(iterate.x);
  for (const int v : barrier_.fixed()) sigma_[v] = 1;
}

Newton::Factors Newton::factor(In hessian) {
  variable_diagonal_ = sigma_;
  for (double& entry : variable_diagonal_) entry += shift_;
  constraint_diagonal_.assign(shape_.constraints.size(), -constraint_shift_);
  const bool big_m = regularization_ == Regularization::big_m;
  for (int row = 0; row < count(dropped_); ++row) {
    if (dropped_[row] != 0) constraint_diagonal_[row] = big_m ? -kBigM : -1;
  }
  return kkt_->factor(shape_,
                      {hessian, barrier_.jacobian(), variable_diagonal_, constraint_diagonal_,
                       big_m ? std::span<const char>() : dropped_, for_a_step_},
                      context_);
}

Newton::Factors Newton::factor_independent(const Iterate& iterate, In hessian) {
  Factors factors = factor(hessian);
  may_drop_nulls_ = regularization_ != Regularization::uniform;
  if (!may_drop_nulls_) return factors;
  for (int round = 0; round < kMostDropRounds && factors && factors->null_constraints > 0;
       ++round) {
    // With a singular Hessian, a null vector need not lie in the constraints alone.
    if (factors->null_variables > 0 ||
        (factors->inertia.exact && factors->inertia.positive < kkt_->variables()))
      break;
    const auto [rows, all_dependent] =
        Dependence(barrier_, *kkt_, context_).choose(factors->null_rows, iterate.c, ranking_);
    met_dependence_ = met_dependence_ || context_.comm.any(!rows.empty());
    if (!all_dependent) {
      may_drop_nulls_ = false;
      drop(rows);
      break;
    }
    const bool factors_will_do = regularization_ == Regularization::on_the_fly ||
                                 regularization_ == Regularization::automatic;
    if (factors_will_do && context_.comm.all(rows == factors->null_rows)) break;
    drop(rows);
    factors = factor(hessian);
  }
  return factors;
}

bool Newton::raise_shift() {
  if (shift_ == 0) {
    shift_ = last_shift_ == 0 ? kFirstShift : std::max(kSmallestShift, last_shift_ / 3);
  } else {
    shift_ *= last_shift_ == 0 || shift_ > 1e5 * last_shift_ ? 100 : 8;
  }
  return shift_ <= kLargestShift;
}

bool Newton::find(const Iterate& iterate, double mu, double least_shift, Direction& direction) {
  for_a_step_ = true;
  prepare(iterate);
  shift_ = least_shift;
  constraint_shift_ = 0;
  met_dependence_ = false;
  // A Hessian that was singular several times in a row likely is so by its structure. The unshifted
  // matrix is then tried only now and again.
  const bool skips_unshifted =
      singular_steps_ >= kSingularRun && singular_steps_ % kRetryPeriod != 0;
  if (skips_unshifted && shift_ == 0) raise_shift();
  bool was_singular = skips_unshifted;
  for (bool keep_dropped = false;;) {
    if (!std::exchange(keep_dropped, false)) {
      dropped_.clear();
      if (!barrier_.omitted_rows().empty()) dropped_.assign(shape_.constraints.size(), 0);
      for (const int row : barrier_.omitted_rows()) dropped_[row] = 1;
    }
    const Factors factors = factor_independent(iterate, barrier_.hessian());
    if (!factors) return false;

    was_singular = was_singular || (shift_ == 0 && factors->null_variables > 0);
    const Inertia& inertia = factors->inertia;
    const bool dependent = factors->null_constraints > 0 && !may_drop_nulls_;
    // More positive eigenvalues than variables can only come of rounding in dependent rows.
    bool singular = dependent || (inertia.exact && inertia.positive > kkt_->variables());
    if (!singular && factors->null_variables == 0 &&
        (!inertia.exact || inertia.positive == kkt_->variables())) {
      singular = !solve(iterate, iterate.c, mu, direction);
      if (!singular && (inertia.exact || curves_upward(iterate, direction, inertia))) break;
    }
    if (singular && constraint_shift_ == 0 && barrier_.total_constraints() > 0) {
      met_dependence_ = met_dependence_ || regularization_ == Regularization::uniform || !dependent;
      keep_dropped = true;
      constraint_shift_ = shift_part_ * kConstraintShift * std::pow(mu, 0.25);
    } else if (singular && shift_part_ < 1) {
      keep_dropped = true;
      shift_part_ = std::min(1.0, shift_part_ * kShiftPartStep);
      constraint_shift_ *= kShiftPartStep;
    } else if (!raise_shift()) {
      return false;
    }
  }
  singular_steps_ = was_singular ? singular_steps_ + 1 : 0;
  if (shift_ > least_shift) last_shift_ = shift_;
  if (constraint_shift_ > 0) adapt_constraint_shift(iterate, direction);
  return true;
}

/// A shifted step leaves the violation shift * (change of lambda). Where the feasible set has no
/// interior, the multipliers have far to go, and that is all of the violation step after step.
/// Close to feasibility the shift is then made smaller, for as long as the matrix stays regular.
void Newton::adapt_constraint_shift(const Iterate& iterate, const Direction& direction) {
  std::array sizes{norm_inf(iterate.c), constraint_shift_ * norm_inf(direction.lambda)};
  context_.comm.reduce<double>(sizes, Op::max);
  const auto [violation, left] = sizes;
  const double tol = context_.options.tol;
  if (violation > tol && violation <= 100 * tol && left > violation / 2)
    shift_part_ = std::max(kLeastShiftPart, shift_part_ / kShiftPartStep);
}

bool Newton::solve(const Iterate& iterate, const Vector& c, double mu, Direction& direction) {
  const std::vector<Bound>& bounds = barrier_.bounds();
  const Vector& gradient = barrier_.lagrangian_gradient();
  direction.x.resize(gradient.size());
  std::ranges::transform(gradient, direction.x.begin(), std::negate());
  for (int b = 0; b < count(bounds); ++b) {
    const Bound& bound = bounds[b];
    if (bound.omitted) continue;
    direction.x[bound.variable] +=
        bound.sign * mu * (1 / bound.slack(iterate.x) - (bound.lone ? Barrier::kDamping : 0));
  }
  direction.lambda.resize(c.size());
  std::ranges::transform(c, direction.lambda.begin(), std::negate());
  for (int row = 0; row < count(dropped_) && regularization_ != Regularization::big_m; ++row) {
    if (dropped_[row] != 0) direction.lambda[row] = 0;
  }
  if (!kkt_->solve(shape_, direction.x, direction.lambda, context_)) return false;

  direction.z.resize(bounds.size());
  for (int b = 0; b < count(bounds); ++b) {
    const Bound& bound = bounds[b];
    const double z = iterate.z[b];
    direction.z[b] =
        bound.omitted
            ? 0
            : (mu - z * bound.sign * direction.x[bound.variable]) / bound.slack(iterate.x) - z;
  }
  return true;
}

bool Newton::solve_centering(const Iterate& iterate, Direction& direction) {
  const std::vector<Bound>& bounds = barrier_.bounds();
  direction.x.assign(iterate.x.size(), 0);
  direction.lambda.assign(iterate.lambda.size(), 0);
  for (const Bound& bound : bounds) {
    direction.x[bound.variable] +=
        bound.sign * (1 / bound.slack(iterate.x) - (bound.lone ? Barrier::kDamping : 0));
  }
  if (!kkt_->solve(shape_, direction.x, direction.lambda, context_)) return false;
  direction.z.resize(bounds.size());
  for (int b = 0; b < count(bounds); ++b) {
    const Bound& bound = bounds[b];
    direction.z[b] =
        (1 - iterate.z[b] * bound.sign * direction.x[bound.variable]) / bound.slack(iterate.x);
  }
  return true;
}

/// The test of Chiang and Zavala (2016), which stands in for an inertia that is not exact. Its
/// margin depends on the units of the variables, so it is asked for only where the pivots' signs
/// speak against the direction.
bool Newton::curves_upward(const Iterate& iterate, const Direction& direction,
                           const Inertia& inertia) const {
  const Vector& d = direction.x;
  std::array<double, 3> sums{};
  auto& [curvature, length, gain] = sums;
  for (int e = 0; e < count(shape_.hessian); ++e) {
    const auto [i, j] = shape_.hessian[e];
    curvature += (i == j ? 1 : 2) * barrier_.hessian()[e] * d[i] * d[j];
  }
  for (int v = 0; v < count(d); ++v) {
    if (shape_.variables.owned[v] == 0) continue;
    curvature += variable_diagonal_[v] * d[v] * d[v];
    length += d[v] * d[v];
  }
  gain = -dot(iterate.lambda, iterate.c) - dot(direction.lambda, iterate.c);
  context_.comm.reduce<double>(sums, Op::sum);
  const double margin = inertia.positive == kkt_->variables() ? 0 : kLeastCurvature * length;
  return curvature + std::max(gain, 0.0) >= margin;
}

Newton::Factors Newton::factor_least_squares(const Iterate& iterate) {
  for_a_step_ = false;
  sigma_.assign(iterate.x.size(), 1);
  shift_ = constraint_shift_ = 0;
  dropped_.clear();
  return factor_independent(iterate, {});
}

void Newton::estimate_multipliers(Iterate& iterate, double largest) {
  std::ranges::fill(iterate.lambda, 0);
  if (barrier_.total_constraints() == 0 || largest == 0) return;
  Vector x = barrier_.gradient();
  for (double& entry : x) entry = -entry;
  for (int b = 0; b < count(iterate.z); ++b)
    x[barrier_.bounds()[b].variable] += barrier_.bounds()[b].sign * iterate.z[b];
  // A simulation, with no objective and no bounds, needs no factors for its zero multipliers.
  if (context_.comm.max(norm_inf(x)) == 0) return;
  const Factors factors = factor_least_squares(iterate);
  if (!factors || (factors->null_constraints > 0 && !may_drop_nulls_)) return;
  Vector lambda = iterate.lambda;
  if (kkt_->solve(shape_, x, lambda, context_) && context_.comm.max(norm_inf(lambda)) <= largest) {
    iterate.lambda = std::move(lambda);
  }
}

std::vector<DependentConstraint> Newton::dependent_constraints(const Iterate& iterate,
                                                               int explained) {
  // Without the barrier terms, rows that only active bounds make dependent do not show.
  const Regularization own = std::exchange(regularization_, Regularization::uniform);
  const Factors factors = factor_least_squares(iterate);
  regularization_ = own;
  if (!factors || factors->null_constraints == 0) return {};
  return Dependence(barrier_, *kkt_, context_).describe(factors->null_rows, explained);
}

}  // namespace tricycle::detail
