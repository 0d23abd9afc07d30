#include "ipm/interior_point.hpp"

#include "core/text.hpp"
#include "core/vectors.hpp"
#include "ipm/divergence.hpp"
#include "ipm/nudge.hpp"
#include "ipm/restoration.hpp"

namespace tricycle::detail {
namespace {

/// Restorations that may start from a point that is already feasible.
constexpr int kMostFreshStarts = 3;
constexpr double kRequiredReduction = 0.9;
/// An objective this small beside the first mu has had little say in where the iterates went.
constexpr double kSwamped = 1e-3;
constexpr int kWatchedSteps = 10;
constexpr int kDampedSteps = 5;
constexpr int kMostSaddles = 10;
/// A run from beside a solution gets as many iterations as all before it took, and at least these.
constexpr int kLeastDescent = 200;

BarrierLoop::Phase main_phase(const StandardForm& form, const Settings& settings) {
  const double smallest = std::min(settings.tol, settings.compl_inf_tol * form.objective_scale()) /
                          (settings.barrier_tol_factor + 1);
  const double target = settings.mu_target;
  return {settings.regularization,
          {std::max(settings.mu_init, target), std::max(smallest, target), false},
          1e4,
          form.origins(),
          target};
}

class MainPhase final : public BarrierLoop {
 public:
  MainPhase(StandardForm& form, Context& context, const Settings& settings)
      : BarrierLoop(form, context, settings, main_phase(form, settings)),
        form_(form),
        objective_factor_(form.shape().sense / form.objective_scale()),
        divergence_(barrier_, context.comm, settings, form.origins(), form.inner().variables()) {}

  Run solve(const Point& point) {
    form_.follow(mu());
    Ending ending;
    try {
      if (!start(point)) return {barrier_.undefined(iterate_, " at the starting point"), point};
      ending = run();
    } catch (const Interrupted&) {
      ending = context_.limit_reached(settings_.max_iter).value();
    } catch (const Error& error) {
      // The user's own exception goes on. After one of ours the last iterate is still worth having.
      if (context_.comm.any(context_.failure != nullptr) ||
          dynamic_cast<const InputError*>(&error) != nullptr)
        throw;
      return best_ ? std::move(*best_) : here({Status::failed, error.what()}, measure());
    }
    if (ending.status == Status::infeasible && was_feasible_)
      ending = {Status::failed, "restoration found no way back to feasibility", Cause::restoration};
    // A limit leaves the last iterate, from which the user can go on, unless a solution is at hand.
    const bool keeps_best =
        best_ && ending.status != Status::diverging && (!ending.met_limit() || last_step_ > 0);
    Run outcome = keeps_best ? std::move(*best_) : here(ending, measure());
    if (keeps_best && last_step_ == 0 && !ending.solved())
      outcome.ending.message += ", but from there " + ending.message;
    outcome.was_swamped = last_step_ > 0 && barrier_.total_bounds() > 0 &&
                          !outcome.doubt.vanishes &&
                          std::abs(outcome.scaled.objective) < kSwamped * settings_.mu_init;
    if (!ending.met_limit()) outcome.second_order = test_curvature(outcome);
    outcome.dependent = dependent_rows(outcome.ending.status);
    return outcome;
  }

 private:
  [[nodiscard]] Run here(Ending ending, const Errors& errors) const {
    const double target = settings_.mu_target;
    return {std::move(ending),
            form_.leave(barrier_.point_of(iterate_)),
            iterate_.objective / form_.objective_scale(),
            form_.objective_scale(),
            {iterate_.objective, errors.violation, errors.dual, errors.complementarity(target),
             errors.of_model(target)}};
  }

  std::vector<DependentConstraint> dependent_rows(Status status) {
    const bool infeasible = status == Status::infeasible;
    if (status == Status::failed || !(newton_.events().met_dependence || infeasible)) return {};
    // Dependent rows that disagree are a common cause of infeasibility, so one set is named.
    const int explained = settings_.explain_dependence ? std::numeric_limits<int>::max()
                          : infeasible                 ? 1
                                                       : 0;
    try {
      return newton_.dependent_constraints(explained);
    } catch (const Interrupted&) {
      return {};  // The outcome stands, and there is no time left for the list.
    }
  }

  SecondOrder test_curvature(const Run& outcome) {
    if (!settings_.second_order_test || settings_.mu_target > 0) return {};
    const double noise =
        10 * std::max(outcome.doubt.change, outcome.doubt.limit) * form_.objective_scale();
    SecondOrder found;
    try {
      if (outcome.ending.status == Status::infeasible) {
        found = test_violation(iterate_, barrier_, newton_, context_);
      } else if (outcome.ending.solved() &&
                 std::abs(outcome.scaled.objective - iterate_.objective) <= noise) {
        if (barrier_.freedom() == 0 && !newton_.events().met_dependence) return {true};
        found = test_solution(iterate_, noise, barrier_, newton_, context_);
      }
    } catch (const Interrupted&) {
      return {};
    }
    if (found.way_out) {
      const In x = form_.unscaled(*found.way_out);
      found.way_out = Vector(x.begin(), x.end());
    }
    return found;
  }

  /// Makes the first iterate. Returns false if the model cannot be differentiated there or nearby.
  bool start(const Point& point) {
    const bool warm = settings_.warm_start_init_point;
    iterate_ = barrier_.iterate_of(form_.enter(point), settings_.warm_start_mult_bound_push);
    direction_.x.assign(iterate_.x.size(), 0);
    if (!warm) {
      std::ranges::fill(iterate_.z, settings_.bound_mult_init_val);
      std::ranges::fill(iterate_.lambda, 0);
    }
    const auto estimate = [&] {
      if (!warm) estimate_multipliers();
      first_objective_ = iterate_.objective;
      return barrier_.differentiate_twice(iterate_);
    };
    const bool is_defined = refresh();
    if (is_defined && !warm) leave_flat_start(barrier_, context_, iterate_);
    return (is_defined && estimate()) || (nudge_start(barrier_, context_, iterate_) && estimate());
  }

  void estimate_multipliers() {
    // With no freedom the objective plays no part, and zero is as good a guess as any.
    newton_.estimate_multipliers(iterate_,
                                 barrier_.freedom() == 0 ? 0 : settings_.constr_mult_init_max);
  }

  [[nodiscard]] bool meets(const Errors& errors, double tol, double dual, double violation,
                           double product) const {
    const double scale = form_.objective_scale();
    return errors.of_model(settings_.mu_target) <= tol && errors.unscaled_violation <= violation &&
           errors.dual <= std::max(dual * scale, 100 * kEpsilon * errors.largest_slope) &&
           errors.complementarity(settings_.mu_target) <=
               std::max(product * scale, kEpsilon * std::abs(iterate_.objective));
  }
  [[nodiscard]] bool is_optimal(const Errors& errors) const {
    const Settings& s = settings_;
    return meets(errors, s.tol, s.dual_inf_tol, s.constr_viol_tol, s.compl_inf_tol);
  }
  [[nodiscard]] bool is_acceptable(const Errors& errors) const {
    const Settings& s = settings_;
    return meets(errors, s.acceptable_tol, s.acceptable_dual_inf_tol, s.acceptable_constr_viol_tol,
                 s.acceptable_compl_inf_tol) &&
           objective_change_ <= s.acceptable_obj_change_tol;
  }

  /// With as many equations as variables, a feasible point is the solution. The bounds then need no
  /// multipliers, and there is no reason to wait for mu to bring them to zero.
  std::optional<Run> solution_of_square_system() {
    if (barrier_.freedom() != 0 || barrier_.total_bounds() == 0 || settings_.mu_target > 0 ||
        is_singular_)
      return std::nullopt;
    const Iterate interior = iterate_;
    std::ranges::fill(iterate_.z, 0);
    newton_.estimate_multipliers(iterate_, HUGE_VAL);
    const Errors errors = measure();
    is_singular_ = !is_optimal(errors);
    std::optional<Run> solution;
    if (!is_singular_) solution = claim(optimal(), errors);
    iterate_ = interior;
    barrier_.update_multipliers(iterate_);
    return solution;
  }

  /// The iterate as a solution, with any doubt about it.
  Run claim(Ending ending, const Errors& errors) {
    Run found = here(std::move(ending), errors);
    // A barrier problem with a given mu is solved only as it stands.
    if (settings_.mu_target > 0) return found;
    fall_ = std::max(fall_, std::abs(first_objective_ - iterate_.objective));
    const double tol =
        found.ending.status == Status::optimal ? settings_.tol : settings_.acceptable_tol;
    found.doubt = doubt_about(iterate_, mu(), tol, fall_, form_, barrier_, newton_, context_);
    first_objective_ = iterate_.objective;
    return found;
  }

  std::optional<Ending> ending_at(Errors& errors) override {
    report(objective_factor_ * iterate_.objective, errors.unscaled_violation, errors, ' ',
           [this] { return form_.leave(barrier_.point_of(iterate_)); });
    const bool feasible =
        errors.violation <= settings_.tol && errors.unscaled_violation <= settings_.constr_viol_tol;
    was_feasible_ = was_feasible_ || feasible;
    std::optional<Run> found;
    if (is_optimal(errors)) found = claim(optimal(), errors);
    if (!found && feasible) found = solution_of_square_system();
    if (found) {
      if (found->objective > ceiling_) return best_->ending;
      ceiling_ = std::min(ceiling_, found->ceiling());
      best_ = std::move(found);
      if (!best_->doubt.exists() || settings_.further_steps == 0) return optimal();
      go_on(best_->doubt, errors);
    }
    if (last_step_ > 0 && context_.result.iterations >= last_step_) return best_->ending;

    const double before = std::exchange(last_objective_, iterate_.objective);
    objective_change_ = std::min(
        std::abs(iterate_.objective - before) / std::max(1.0, std::abs(iterate_.objective)), 1e20);
    acceptable_ = last_step_ == 0 && is_acceptable(errors) ? acceptable_ + 1 : 0;
    if (acceptable_ > 0) {
      if (acceptable_ == settings_.acceptable_iter) return accept(errors);
      best_ = here(acceptable(), errors);
    }
    return divergence_.ending_at(iterate_, direction_.x, errors);
  }

  /// Removes what keeps a doubtful point from the solution: the relaxation of the bounds, and mu.
  void go_on(const Doubt& doubt, Errors& errors) {
    if (last_step_ == 0) {
      context_.print(5, "The tolerances are met, but " + doubt.reason());
      last_step_ = context_.result.iterations + settings_.further_steps;
    }
    const double negligible = doubt.limit / 10;
    const double part = !doubt.rows.empty()           ? 1e-2
                        : doubt.owed > 3 * negligible ? negligible / doubt.owed
                                                      : 1;
    if (part < 1) barrier_.tighten_bounds(iterate_, part);
    const bool centered = errors.complementarity(mu()) <= settings_.barrier_tol_factor * mu();
    const auto bounds = static_cast<double>(std::max<Index>(barrier_.total_bounds(), 1));
    // While the objective has far to go, a much smaller mu would only jam the iterates.
    if (centered && doubt.change > doubt.limit)
      rule_.go_beneath(std::max(negligible, doubt.change / 100) * form_.objective_scale() / bounds);
    search_->reset();
    errors = measure();
  }

  static Ending acceptable() { return {Status::acceptable, "solved to the acceptable tolerances"}; }
  Ending accept(const Errors& errors) {
    if (last_step_ == 0) best_ = claim(acceptable(), errors);
    return acceptable();
  }

  /// Where solutions are not isolated, long steps follow the floor of a flat, curved valley, and
  /// each leaves an error of its length squared. Once the objective stops changing, a few steps are
  /// damped as by Levenberg and Marquardt, so that the iterate settles where it is.
  double damping(const Errors& errors) override {
    if (++steps_watched_ % kWatchedSteps == 0) {
      const double before = std::exchange(watched_objective_, iterate_.objective);
      if (std::abs(iterate_.objective - before) <= 1e-6 * std::max(1.0, std::abs(before)) &&
          std::isfinite(before) && last_step_ == 0)
        damped_steps_ = kDampedSteps;
    }
    if (damped_steps_ == 0) return 0;
    --damped_steps_;
    return std::sqrt(errors.overall(settings_.mu_target));
  }

  std::optional<Ending> rescue(const Errors& errors) override {
    if (is_acceptable(errors)) {
      if (std::exchange(tried_damping_, true)) return accept(errors);
      // So near a solution, a step that fails is likely a long one in a flat direction.
      damped_steps_ = kDampedSteps;
      search_->reset();
      return std::nullopt;
    }
    if (errors.primal <= 100 * settings_.tol && ++fresh_starts_ > kMostFreshStarts)
      return Ending{Status::failed, "no acceptable step was found from a feasible point"};
    step_ = {.kind = 'R'};
    if (iterate_.theta > 0.01 * settings_.tol && errors.primal > 0) return restore(errors.primal);
    // There is no infeasibility to reduce. What is left to blame is the filter and the multipliers.
    search_->reset();
    center_multipliers(0);
    estimate_multipliers();
    ++context_.result.iterations;
    return std::nullopt;
  }

  std::optional<Ending> restore(double violation) {
    // Steps that drop contradictory rows undo what restoration gained. It then has to do better
    // than last time, or else show that it cannot.
    if (newton_.events().met_dependence)
      violation = std::min(violation, std::max(restored_violation_, settings_.constr_viol_tol));
    // Feasibility is all there is to a square system, so there restoration finishes the work.
    const bool is_square = barrier_.freedom() == 0;
    const double wanted = is_square ? std::min(settings_.tol, settings_.constr_viol_tol)
                                    : kRequiredReduction * violation;
    const Stranded stranded{barrier_, search_->filter(),         iterate_,          mu(),
                            wanted,   form_.inner().variables(), objective_factor_, phase_.origins,
                            form_};
    std::optional<Ending> ending = restore_feasibility(stranded, context_, settings_);
    // Restoration may also return only in order to start afresh.
    while (!ending && is_square && measure().primal > wanted)
      ending = restore_feasibility(stranded, context_, settings_);
    restored_violation_ = context_.comm.max(norm_inf(iterate_.c));
    if (ending && !ending->solved() && ending->status != Status::infeasible) return ending;
    // The violation is at its least. As in IPOPT, within constr_viol_tol that solves a square
    // system.
    if (ending && is_square && !newton_.events().met_dependence &&
        measure().unscaled_violation <= settings_.constr_viol_tol) {
      std::ranges::fill(iterate_.z, 0);
      newton_.estimate_multipliers(iterate_, HUGE_VAL);
      return accept(measure());
    }
    if (!ending || !ending->solved()) return ending;
    search_->reset();
    return std::nullopt;
  }

  Ending stall(const Errors& errors) override {
    if (is_acceptable(errors)) return accept(errors);
    return {Status::failed,
            concat("the steps became too small, at an error of ", errors.overall(0)),
            Cause::small_steps};
  }

  StandardForm& form_;
  double objective_factor_;
  DivergenceWatch divergence_;
  /// The latest point that met the tolerances or, before there is one, the acceptable tolerances.
  std::optional<Run> best_;
  /// Once a solution has been doubted, the count of iterations at which to give up; else 0.
  int last_step_ = 0;
  double ceiling_ = HUGE_VAL;  ///< The lowest of any point that met the tolerances.
  double first_objective_ = 0, fall_ = 0;
  int acceptable_ = 0;
  int fresh_starts_ = 0;
  bool was_feasible_ = false;
  bool is_singular_ = false;  ///< Whether a square system has turned out to need its bounds.
  double last_objective_ = HUGE_VAL;
  double objective_change_ = 0;
  double restored_violation_ = HUGE_VAL;
  bool tried_damping_ = false;
  int steps_watched_ = 0, damped_steps_ = 0;
  double watched_objective_ = HUGE_VAL;
};

/// Whether a run from beside a saddle has reached something better.
bool is_lower(const Run& next, const Run& saddle) {
  if (next.ending.status == Status::diverging) return true;
  if (saddle.ending.solved()) return next.ending.solved() && saddle.objective > next.ceiling();
  // A finding of infeasibility gives way to a run that fails only if that has come much nearer.
  const double part = next.ending.status == Status::infeasible ? 0.99 : 0.5;
  return next.ending.solved() ||
         next.scaled.primal_infeasibility < part * saddle.scaled.primal_infeasibility;
}

}  // namespace

Run solve_nlp(Nlp& nlp, Context& context, const Settings& settings, const Point& start) {
  const auto run_from = [&](const Point& point, const Settings& chosen) {
    StandardForm form(nlp, context.comm, chosen, start.x);
    return MainPhase(form, context, chosen).solve(point);
  };
  Run best = run_from(start, settings);
  for (int saddle = 0; saddle < kMostSaddles && best.second_order.way_out; ++saddle) {
    if (context.limit_reached(settings.max_iter)) break;
    context.print(5, "The point is a saddle, so the iterations go on from beside it");
    Point beside = best.point;
    beside.x = *best.second_order.way_out;
    Settings chosen = settings;
    chosen.warm_start_init_point = false;
    if (best.ending.solved()) {
      // Barrier terms that outweigh the gain could push the point back.
      const double mu =
          std::min(settings.mu_init, std::max(best.second_order.gain / 10, settings.tol));
      chosen = chosen.warm(mu, std::min(mu, settings.bound_push) / 10)
                   .limited(context, std::max(kLeastDescent, context.result.iterations));
      chosen.mu_strategy = settings.mu_strategy;
    }
    Run next = run_from(beside, chosen);
    if (!is_lower(next, best)) break;
    best = std::move(next);
  }
  return best;
}

}  // namespace tricycle::detail
