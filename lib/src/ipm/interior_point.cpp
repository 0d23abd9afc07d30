#include "ipm/interior_point.hpp"

#include "core/text.hpp"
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
                     form.constraint_scales()}),
        form_(form),
        model_variables_(model_variables),
        objective_factor_(form.shape().sense / form.objective_scale()) {}

  Ending solve(Point& point) {
    const NlpOptions& options = context_.options;
    const bool warm = options.warm_start_init_point;
    form_.follow(options.mu_init);
    iterate_ = barrier_.iterate_of(form_.enter(point), options.warm_start_mult_bound_push);
    if (!warm) std::ranges::fill(iterate_.z, 1);
    if (!refresh())
      return {Status::failed, barrier_.culprit(iterate_) + " is not finite at the starting point"};
    if (!warm) {
      newton_.estimate_multipliers(iterate_);
      barrier_.update_multipliers(iterate_);
    }
    Ending ending;
    try {
      ending = run(options.mu_init);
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
    point = form_.leave(barrier_.point_of(iterate_));
    context_.result.dependent_constraints.clear();
    const bool infeasible = ending.status == Status::infeasible;
    if (ending.status != Status::failed && (newton_.met_dependence() || infeasible)) {
      // Dependent rows that disagree are a common cause of infeasibility, so one set is named.
      const int explained = options.explain_dependence ? std::numeric_limits<int>::max()
                            : infeasible               ? 1
                                                       : 0;
      context_.result.dependent_constraints = newton_.dependent_constraints(iterate_, explained);
    }
    return ending;
  }

 private:
  static double smallest_mu(const StandardForm& form, const NlpOptions& options) {
    return std::min(options.tol, options.compl_inf_tol * form.objective_scale()) /
           (options.barrier_tol_factor + 1);
  }

  [[nodiscard]] bool is_acceptable(const Errors& errors) const {
    const NlpOptions& options = context_.options;
    return errors.overall(0) <= options.acceptable_tol &&
           errors.unscaled_primal <= options.acceptable_constr_viol_tol &&
           errors.complementarity(0) <= 1e-2 * form_.objective_scale();
  }

  std::optional<Ending> judge(const Errors& errors) override {
    print_row(objective_factor_ * iterate_.objective, errors.unscaled_primal, errors, ' ');
    const NlpOptions& options = context_.options;
    const double scale = form_.objective_scale();
    if (errors.overall(0) <= options.tol && errors.dual <= options.dual_inf_tol * scale &&
        errors.unscaled_primal <= options.constr_viol_tol &&
        errors.complementarity(0) <= options.compl_inf_tol * scale) {
      return Ending{Status::optimal, "an optimal solution was found"};
    }
    acceptable_ = is_acceptable(errors) ? acceptable_ + 1 : 0;
    if (acceptable_ > 0) fallback_ = iterate_;
    if (options.acceptable_iter > 0 && acceptable_ >= options.acceptable_iter) return acceptable();
    if (errors.largest_x > options.diverging_iterates_tol) {
      return Ending{Status::diverging, "the iterates diverge, so the problem may be unbounded"};
    }
    return std::nullopt;
  }

  static Ending acceptable() { return {Status::acceptable, "solved to the acceptable tolerances"}; }

  std::optional<Ending> rescue(const Errors& errors) override {
    if (is_acceptable(errors)) return acceptable();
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
               ? std::min(iterate_.theta,
                          std::max(restored_theta_, context_.options.constr_viol_tol))
               : iterate_.theta);
      std::optional<Ending> ending =
          restore_feasibility({barrier_, search_->filter(), iterate_, mu_, wanted, model_variables_,
                               objective_factor_, settings_.constraint_scales},
                              context_);
      restored_theta_ = iterate_.theta;
      return ending;
    }
    // There is no infeasibility to reduce. What is left to blame is the filter and the multipliers.
    search_->reset();
    for (int b = 0; b < count(iterate_.z); ++b)
      iterate_.z[b] = mu_ / barrier_.bounds()[b].slack(iterate_.x);
    newton_.estimate_multipliers(iterate_);
    barrier_.update_multipliers(iterate_);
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
  int acceptable_ = 0;
  int fresh_starts_ = 0;
  double restored_theta_ = HUGE_VAL;
  std::optional<Iterate> fallback_;
};

std::string first_dependence(const std::vector<DependentConstraint>& dependent) {
  constexpr int kMostNamed = 5;
  if (dependent.empty() || dependent.front().depends_on.empty()) return {};
  const auto& [name, others] = dependent.front();
  std::string text = "; " + name + " depends on";
  for (int k = 0; k < std::min(count(others), kMostNamed); ++k) text += " " + others[k];
  return count(others) > kMostNamed ? text + " ..." : text;
}

/// Empty if no lower bound is above its upper bound.
std::string crossed_bounds(const Nlp& nlp, const Communicator& comm) {
  std::string fault;
  for (const bool rows : {false, true}) {
    const Items& items = rows ? nlp.shape().constraints : nlp.shape().variables;
    for (int i = 0; i < items.size() && fault.empty(); ++i) {
      if (items.lower[i] <= items.upper[i] && items.lower[i] < HUGE_VAL &&
          items.upper[i] > -HUGE_VAL)
        continue;
      fault =
          concat(rows ? "constraint " + nlp.constraint_name(i) : "variable " + nlp.variable_name(i),
                 " has the lower bound ", exact_text(items.lower[i]), " and the upper bound ",
                 exact_text(items.upper[i]));
    }
  }
  return worst_of(comm, fault.empty() ? 0 : 1, fault).second;
}

}  // namespace

Ending solve_nlp(Nlp& nlp, Context& context, Point& point) {
  if (const std::string fault = crossed_bounds(nlp, context.comm); !fault.empty())
    return {Status::infeasible, fault};
  StandardForm form(nlp, context, point.x);
  Ending ending = MainPhase(form, nlp.variables(), context).solve(point);
  if (ending.status == Status::infeasible) {
    ending.message +=
        "; most violated: " + assess(nlp, context, point.x, context.options.tol).violated;
    ending.message += first_dependence(context.result.dependent_constraints);
  }
  return ending;
}

Assessment assess(Nlp& nlp, Context& context, const Vector& x, double noticeable) {
  const Communicator& comm = context.comm;
  const auto violation_of = [](const Items& items, int i, double value) {
    if (items.owned[i] == 0) return 0.0;
    return std::isnan(value) ? HUGE_VAL
                             : std::max({items.lower[i] - value, value - items.upper[i], 0.0});
  };
  Vector violations(nlp.constraints());
  nlp.constraints(x, violations);
  nlp.shape().constraints.ghosts->sum(violations);
  Assessment result{comm.sum(nlp.objective(x)), 0, {}};
  comm.agree(context.failure);
  for (int row = 0; row < nlp.constraints(); ++row) {
    violations[row] = violation_of(nlp.shape().constraints, row, violations[row]);
    result.violation = std::max(result.violation, violations[row]);
  }
  for (int v = 0; v < nlp.variables(); ++v) {
    result.violation = std::max(result.violation, violation_of(nlp.shape().variables, v, x[v]));
  }
  result.violation = comm.max(result.violation);

  constexpr int kMostNamed = 5;
  for (int named = 0; named < kMostNamed && result.violation > noticeable; ++named) {
    const auto worst = std::ranges::max_element(violations);
    const bool has_rows = worst != violations.end();
    const auto [size, name] =
        worst_of(comm, has_rows ? *worst : 0,
                 has_rows ? nlp.constraint_name(static_cast<int>(worst - violations.begin())) : "");
    if (size <= std::max(noticeable, 1e-3 * result.violation)) break;
    if (has_rows && *worst == size) *worst = 0;
    result.violated += concat(named > 0 ? ", " : "", name, " by ", size);
  }
  return result;
}

}  // namespace tricycle::detail
