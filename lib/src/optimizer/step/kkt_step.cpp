#include "step/kkt_step.hpp"

#include <utility>

#include "core/vectors.hpp"

namespace tricycle::detail {
namespace {

// The constants of Waechter and Biegler (2006), section 3.1, and of thesis 4.5.
constexpr double kFirstShift = 1e-4;
constexpr double kSmallestShift = 1e-20;
constexpr double kLargestShift = 1e20;
constexpr double kShiftPartStep = 100;
constexpr double kLeastShiftPart = 1e-8;
constexpr int kSingularRun = 3;
constexpr int kRetryPeriod = 10;
constexpr double kBigM = 1e30;
constexpr double kLeastCurvature = 1e-11;
/// Dropping rows changes the pivot order, which can bring more null pivots to light.
constexpr int kMostDropRounds = 3;

}  // namespace

KktStep::KktStep(const Nlp& nlp, Context& context, Regularization regularization)
    : nlp_(nlp),
      context_(context),
      shape_(nlp.shape()),
      kkt_(KktMatrix::of(nlp, context)),
      regularization_(regularization) {}

void KktStep::drop(std::span<const int> rows) {
  Vector marks(shape_.constraints.size(), 0);
  for (const int row : rows) marks[row] = 1;
  shape_.constraints.ghosts->fill(marks);
  dropped_.resize(marks.size(), 0);
  for (int row = 0; row < count(marks); ++row) {
    if (marks[row] != 0) dropped_[row] = 1;
  }
}

KktStep::Factors KktStep::factor(const System& system, double shift) {
  variable_diagonal_.assign(shape_.variables.size(), shift);
  for (int v = 0; v < count(system.diagonal); ++v) variable_diagonal_[v] += system.diagonal[v];
  constraint_diagonal_.assign(shape_.constraints.size(), -constraint_shift_);
  const bool big_m = regularization_ == Regularization::big_m;
  for (int row = 0; row < count(dropped_); ++row) {
    if (dropped_[row] != 0) constraint_diagonal_[row] = big_m ? -kBigM : -1;
  }
  return kkt_->factor(shape_,
                      {system.hessian, system.jacobian, variable_diagonal_, constraint_diagonal_,
                       big_m ? std::span<const char>() : dropped_, system.constraint_shift > 0},
                      context_);
}

KktStep::Factors KktStep::factor_independent(const System& system, double shift, In c) {
  Factors factors = factor(system, shift);
  may_drop_nulls_ = regularization_ != Regularization::uniform;
  if (!may_drop_nulls_) return factors;
  for (int round = 0; round < kMostDropRounds && factors && factors->null_constraints > 0;
       ++round) {
    // With a singular Hessian, a null vector need not lie in the constraints alone.
    if (factors->null_variables > 0 ||
        (factors->inertia.exact && factors->inertia.positive < kkt_->variables()))
      break;
    const auto [rows, all_dependent] =
        Dependence(nlp_, system.jacobian, *kkt_, context_).choose(factors->null_rows, c);
    events_.met_dependence = events_.met_dependence || context_.comm.any(!rows.empty());
    if (!all_dependent) {
      may_drop_nulls_ = false;
      drop(rows);
      break;
    }
    const bool factors_will_do = regularization_ == Regularization::on_the_fly ||
                                 regularization_ == Regularization::automatic;
    if (factors_will_do && context_.comm.all(rows == factors->null_rows)) break;
    drop(rows);
    factors = factor(system, shift);
  }
  return factors;
}

bool KktStep::raise_shift() {
  double& shift = events_.shift;
  if (shift == 0) {
    shift = last_shift_ == 0 ? kFirstShift : std::max(kSmallestShift, last_shift_ / 3);
  } else {
    shift *= last_shift_ == 0 || shift > 1e5 * last_shift_ ? 100 : 8;
  }
  return shift <= kLargestShift;
}

bool KktStep::find(const System& system, Vector& x, Vector& lambda) {
  events_ = {system.least_shift};
  const double& shift = events_.shift;
  constraint_shift_ = 0;
  b_x_ = x;
  b_lambda_ = lambda;
  // A Hessian that was singular several times in a row likely is so by its structure. The unshifted
  // matrix is then tried only now and again.
  bool was_singular = singular_steps_ >= kSingularRun && singular_steps_ % kRetryPeriod != 0;
  if (was_singular && shift == 0) raise_shift();
  for (bool keep_dropped = false;;) {
    if (!std::exchange(keep_dropped, false)) {
      dropped_.assign(system.omitted_rows.empty() ? 0 : lambda.size(), 0);
      for (const int row : system.omitted_rows) dropped_[row] = 1;
    }
    events_.was_convex = false;
    const Factors factors = factor_independent(system, shift, b_lambda_);
    if (!factors) return false;

    was_singular = was_singular || (shift == 0 && factors->null_variables > 0);
    const Inertia& inertia = factors->inertia;
    const bool dependent = factors->null_constraints > 0 && !may_drop_nulls_;
    // More positive eigenvalues than variables can only come of rounding in dependent rows.
    bool singular = dependent || (inertia.exact && inertia.positive > kkt_->variables());
    if (!singular && factors->null_variables == 0 &&
        (!inertia.exact || inertia.positive == kkt_->variables())) {
      null_rows_ = factors->null_rows;
      events_.was_convex = inertia.exact && shift == 0;
      singular = !solve_from(system.jacobian, system.multipliers, x, lambda);
      if (!singular && (inertia.exact || curves_upward(system, x, lambda, b_lambda_, inertia)))
        break;
      x = b_x_;
      lambda = b_lambda_;
    }
    if (singular && constraint_shift_ == 0 && kkt_->constraints() > 0) {
      if (regularization_ == Regularization::uniform || !dependent) events_.met_dependence = true;
      keep_dropped = true;
      constraint_shift_ = shift_part_ * system.constraint_shift;
    } else if (singular && shift_part_ < 1) {
      keep_dropped = true;
      shift_part_ = std::min(1.0, shift_part_ * kShiftPartStep);
      constraint_shift_ *= kShiftPartStep;
    } else if (!raise_shift()) {
      return false;
    }
  }
  singular_steps_ = was_singular ? singular_steps_ + 1 : 0;
  if (shift > system.least_shift) last_shift_ = shift;
  if (constraint_shift_ > 0) adapt_constraint_shift(b_lambda_);
  return true;
}

/// A shifted step leaves the violation shift * (change of lambda). Where the feasible set has no
/// interior, the multipliers have far to go, and that is all of the violation step after step.
/// Close to feasibility the shift is then made smaller, for as long as the matrix stays regular.
void KktStep::adapt_constraint_shift(In c) {
  const double violation = context_.comm.max(norm_inf(c));
  const double tol = context_.options.tol;
  if (violation > tol && violation <= 100 * tol)
    shift_part_ = std::max(kLeastShiftPart, shift_part_ / kShiftPartStep);
}

bool KktStep::solve(Vector& x, Vector& lambda) {
  for (int row = 0; row < count(dropped_) && regularization_ != Regularization::big_m; ++row) {
    if (dropped_[row] != 0) lambda[row] = 0;
  }
  return kkt_->solve(shape_, x, lambda, context_);
}

bool KktStep::solve_from(In jacobian, In multipliers, Vector& x, Vector& lambda) {
  if (!events_.met_dependence) return solve(x, lambda);
  Vector released(lambda.size(), 0);
  for (const int row : null_rows_) released[row] = multipliers[row];
  for (int row = 0; row < count(dropped_); ++row) {
    if (dropped_[row] != 0) released[row] = multipliers[row];
  }
  shape_.constraints.ghosts->fill(released);
  Vector force(x.size(), 0);
  for (int e = 0; e < count(jacobian); ++e)
    force[shape_.jacobian[e].column] += jacobian[e] * released[shape_.jacobian[e].row];
  shape_.variables.ghosts->sum(force);
  for (int v = 0; v < count(x); ++v) x[v] += force[v];
  if (!solve(x, lambda)) return false;
  for (int row = 0; row < count(lambda); ++row) lambda[row] -= released[row];
  return true;
}

/// The test of Chiang and Zavala (2016), which stands in for an inertia that is not exact. Its
/// margin depends on the units of the variables, so it is asked for only where the pivots' signs
/// speak against the direction.
bool KktStep::curves_upward(const System& system, In x, In lambda, In b_lambda,
                            const Inertia& inertia) const {
  std::array<double, 3> sums{};
  auto& [curvature, length, gain] = sums;
  for (int e = 0; e < count(shape_.hessian); ++e) {
    const auto [i, j] = shape_.hessian[e];
    curvature += (i == j ? 1 : 2) * system.hessian[e] * x[i] * x[j];
  }
  for (int v = 0; v < count(x); ++v) {
    if (shape_.variables.owned[v] == 0) continue;
    curvature += variable_diagonal_[v] * x[v] * x[v];
    length += x[v] * x[v];
  }
  gain = dot(system.multipliers, b_lambda) + dot(lambda, b_lambda);
  context_.comm.reduce<double>(sums, Op::sum);
  const double margin = inertia.positive == kkt_->variables() ? 0 : kLeastCurvature * length;
  return curvature + std::max(gain, 0.0) >= margin;
}

bool KktStep::solve_least_squares(In jacobian, In c, Vector& x, Vector& lambda) {
  constraint_shift_ = 0;
  dropped_.clear();
  const Factors factors = factor_independent({.jacobian = jacobian}, 1, c);
  return factors && (factors->null_constraints == 0 || may_drop_nulls_) && solve(x, lambda);
}

std::vector<DependentConstraint> KktStep::dependent_constraints(In jacobian, int explained) {
  // Without the barrier terms, rows that only active bounds make dependent do not show.
  constraint_shift_ = 0;
  dropped_.clear();
  const Factors factors = factor({.jacobian = jacobian}, 1);
  if (!factors || factors->null_constraints == 0) return {};
  return Dependence(nlp_, jacobian, *kkt_, context_).describe(factors->null_rows, explained);
}

}  // namespace tricycle::detail
