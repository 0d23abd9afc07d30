#include "ipm/interior_point.hpp"

#include "core/text.hpp"
#include "core/vectors.hpp"
#include "ipm/divergence.hpp"
#include "ipm/nudge.hpp"
#include "ipm/restoration.hpp"
#include "ipm/standard_form.hpp"

namespace tricycle::detail {
namespace {

/// Restorations that may start from a point that is already feasible.
constexpr int kMostFreshStarts = 3;
constexpr double kRequiredReduction = 0.9;

class MainPhase final : public BarrierLoop {
 public:
  MainPhase(StandardForm& form, int model_variables, Context& context)
      : BarrierLoop(form, context,
                    {context.options.regularization, smallest_mu(form, context.options), 1e4,
                     form.origins(), context.options.mu_strategy, context.options.mu_target,
                     context.options.mu_strategy != MuStrategy::adaptive}),
        form_(form),
        model_variables_(model_variables),
        objective_factor_(form.shape().sense / form.objective_scale()),
        divergence_(barrier_, context) {}

  Ending solve(Point& point) {
    const NlpOptions& options = context_.options;
    const double mu = std::max(options.mu_init, options.mu_target);
    form_.follow(mu);
    Ending ending;
    try {
      if (!start(point))
        return {Status::failed,
                barrier_.culprit(iterate_) + " is not finite at the starting point"};
      ending = run(mu);
    } catch (const Interrupted&) {
      ending = context_.limit_reached().value();
    } catch (const Error& error) {
      // The user's own exception goes on. After one of ours the last iterate is still worth having.
      if (context_.comm.any(context_.failure != nullptr) ||
          dynamic_cast<const InputError*>(&error) != nullptr)
        throw;
      point = form_.leave(barrier_.point_of(iterate_));
      return {Status::failed, error.what()};
    }
    if (ending.status == Status::failed && fallback_) {
      iterate_ = std::move(*fallback_);
      refresh();
      ending = {Status::acceptable, "solved to the acceptable tolerances; then " + ending.message};
    }
    const Errors errors = measure();
    context_.result.scaled = {iterate_.objective, errors.violation, errors.dual,
                              errors.complementarity(options.mu_target),
                              errors.of_model(options.mu_target)};
    point = form_.leave(barrier_.point_of(iterate_));
    name_dependent_rows(ending.status);
    return ending;
  }

 private:
  void name_dependent_rows(Status status) {
    context_.result.dependent_constraints.clear();
    const bool infeasible = status == Status::infeasible;
    if (status == Status::failed || !(newton_.met_dependence() || infeasible)) return;
    // Dependent rows that disagree are a common cause of infeasibility, so one set is named.
    const int explained = context_.options.explain_dependence ? std::numeric_limits<int>::max()
                          : infeasible                        ? 1
                                                              : 0;
    try {
      context_.result.dependent_constraints = newton_.dependent_constraints(iterate_, explained);
    } catch (const Interrupted&) {
      // The outcome stands, and there is no time left for the list.
    }
  }

  static double smallest_mu(const StandardForm& form, const NlpOptions& options) {
    return std::max(options.mu_target,
                    std::min(options.tol, options.compl_inf_tol * form.objective_scale()) /
                        (options.barrier_tol_factor + 1));
  }

  /// Makes the first iterate. Returns false if the model cannot be differentiated there or nearby.
  bool start(const Point& point) {
    const NlpOptions& options = context_.options;
    const bool warm = options.warm_start_init_point;
    iterate_ = barrier_.iterate_of(form_.enter(point), options.warm_start_mult_bound_push);
    if (!warm) {
      std::ranges::fill(iterate_.z, options.bound_mult_init_val);
      std::ranges::fill(iterate_.lambda, 0);
    }
    const auto estimate = [&] {
      if (!warm) estimate_multipliers();
      return barrier_.differentiate_twice(iterate_);
    };
    return (refresh() && estimate()) || (nudge_start(barrier_, context_, iterate_) && estimate());
  }

  void estimate_multipliers() {
    // With no freedom the objective plays no part, and zero is as good a guess as any.
    newton_.estimate_multipliers(
        iterate_, barrier_.freedom() == 0 ? 0 : context_.options.constr_mult_init_max);
    barrier_.update_multipliers(iterate_);
  }

  [[nodiscard]] bool is_optimal(const Errors& errors) const {
    const NlpOptions& options = context_.options;
    const double scale = form_.objective_scale();
    return errors.of_model(options.mu_target) <= options.tol &&
           errors.dual <= options.dual_inf_tol * scale &&
           errors.unscaled_violation <= options.constr_viol_tol &&
           errors.complementarity(options.mu_target) <= options.compl_inf_tol * scale;
  }

  [[nodiscard]] bool is_acceptable(const Errors& errors) const {
    const NlpOptions& options = context_.options;
    const double scale = form_.objective_scale();
    return errors.of_model(options.mu_target) <= options.acceptable_tol &&
           errors.dual <= options.acceptable_dual_inf_tol * scale &&
           errors.unscaled_violation <= options.acceptable_constr_viol_tol &&
           errors.complementarity(options.mu_target) <= options.acceptable_compl_inf_tol * scale &&
           objective_change_ <= options.acceptable_obj_change_tol;
  }

  /// With as many equations as variables, a feasible point is the solution. The bounds then need no
  /// multipliers, and there is no reason to wait for mu to bring them to zero.
  bool solves_square_system(const Errors& errors) {
    const NlpOptions& options = context_.options;
    if (barrier_.freedom() != 0 || barrier_.total_bounds() == 0 || options.mu_target > 0 ||
        errors.primal > options.tol || errors.unscaled_violation > options.constr_viol_tol ||
        std::exchange(tried_square_, true))
      return false;
    const Iterate interior = iterate_;
    std::ranges::fill(iterate_.z, 0);
    const bool has_slope = context_.comm.max(norm_inf(barrier_.gradient())) > 0;
    newton_.estimate_multipliers(iterate_, has_slope ? HUGE_VAL : 0);
    barrier_.update_multipliers(iterate_);
    if (is_optimal(measure())) return true;
    iterate_ = interior;
    barrier_.update_multipliers(iterate_);
    return false;
  }

  std::optional<Ending> judge(const Errors& errors) override {
    print_row(objective_factor_ * iterate_.objective, errors.unscaled_violation, errors, ' ');
    const NlpOptions& options = context_.options;
    if (is_optimal(errors) || solves_square_system(errors)) return optimal();
    const double before = std::exchange(last_objective_, iterate_.objective);
    objective_change_ = std::min(
        std::abs(iterate_.objective - before) / std::max(1.0, std::abs(iterate_.objective)), 1e20);
    acceptable_ = is_acceptable(errors) ? acceptable_ + 1 : 0;
    if (acceptable_ > 0) fallback_ = iterate_;
    if (options.acceptable_iter > 0 && acceptable_ >= options.acceptable_iter) return acceptable();
    if (divergence_.diverges(iterate_, direction_, errors)) return diverging();
    return std::nullopt;
  }

  static Ending acceptable() { return {Status::acceptable, "solved to the acceptable tolerances"}; }

  std::optional<Ending> rescue(const Errors& errors) override {
    if (is_acceptable(errors)) {
      if (std::exchange(tried_damping_, true)) return acceptable();
      // So near a solution, a step that fails is likely a long one in a flat direction.
      patience_.start_damping();
      search_->reset();
      return std::nullopt;
    }
    if (errors.primal <= 100 * context_.options.tol && ++fresh_starts_ > kMostFreshStarts) {
      return Ending{Status::failed, "no acceptable step was found from a feasible point"};
    }
    step_ = {.kind = 'R'};
    if (iterate_.theta > 0.01 * context_.options.tol) {
      // Steps that drop contradictory rows undo what restoration gained. It then has to do better
      // than last time, or else show that it cannot.
      const double wanted =
          kRequiredReduction *
          (newton_.met_dependence()
               ? std::min(errors.primal,
                          std::max(restored_violation_, context_.options.constr_viol_tol))
               : errors.primal);
      std::optional<Ending> ending =
          restore_feasibility({barrier_, search_->filter(), iterate_, mu_, wanted, model_variables_,
                               objective_factor_, settings_.origins},
                              context_);
      restored_violation_ = context_.comm.max(norm_inf(iterate_.c));
      return ending;
    }
    // There is no infeasibility to reduce. What is left to blame is the filter and the multipliers.
    search_->reset();
    for (int b = 0; b < count(iterate_.z); ++b)
      iterate_.z[b] = mu_ / barrier_.bounds()[b].slack(iterate_.x);
    estimate_multipliers();
    ++context_.result.iterations;
    return std::nullopt;
  }

  Ending stall(const Errors& errors) override {
    if (is_acceptable(errors)) return acceptable();
    return {Status::failed,
            concat("the steps became too small, at an error of ", errors.overall(0))};
  }

  StandardForm& form_;
  int model_variables_;
  double objective_factor_;
  DivergenceWatch divergence_;
  int acceptable_ = 0;
  int fresh_starts_ = 0;
  bool tried_damping_ = false;
  bool tried_square_ = false;
  double last_objective_ = HUGE_VAL;
  double objective_change_ = 0;
  double restored_violation_ = HUGE_VAL;
  std::optional<Iterate> fallback_;
};

}  // namespace

Ending solve_nlp(Nlp& nlp, Context& context, Point& point) {
  StandardForm form(nlp, context, point.x);
  context.objective_scale = form.objective_scale();
  return MainPhase(form, nlp.variables(), context).solve(point);
}

}  // namespace tricycle::detail
