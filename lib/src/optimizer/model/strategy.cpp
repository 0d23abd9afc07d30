#include "model/strategy.hpp"

#include "check/rows.hpp"
#include "check/snapshot.hpp"
#include "core/text.hpp"
#include "mpcc/mpcc.hpp"
#include "problem/guarded_nlp.hpp"
#include "problem/nlp_options.hpp"
#include "step/active_dependence.hpp"

namespace tricycle::detail {
namespace {

constexpr int kFurtherSteps = 100;
/// A changed attempt gets as many iterations as all before it took. It gets at least the first of
/// these if there is no solution yet, and the second if there is one in doubt.
constexpr int kLeastRetry = 500;
constexpr int kLeastSecondLook = 150;
/// Within this factor of 1, absolute tolerances make sense.
constexpr double kOrdinary = 64;
/// With this many pairs there are too many branches for polishing to find the better ones.
constexpr Index kManyPairs = 32;
/// The part of the objective by which another branch must promise to be lower.
constexpr double kWorthwhile = 0.01;
/// A distance from the bounds that leaves any sensible start as it is.
constexpr double kSlightPush = 1e-8;

/// What in the best outcome so far calls for an attempt. The first three also change its settings.
enum class When {
  swamped,     ///< The barrier terms outweighed the objective, which is then scaled to 1.
  displaced,   ///< There is no solution, and the start was pushed off its bounds. Then it is not.
  doubted,     ///< There is a doubt or a failure. Then the units are changed.
  nothing,     ///< There is neither a solution nor a finding.
  unsettled,   ///< The method that the user named could not tell whether there is a feasible point.
  held_back,   ///< The point is not optimal, or other branches may be much lower.
  switchable,  ///< As for `nothing`, or the homotopy has won, so there are minima to choose among.
};

constexpr std::array kWords{" with a larger objective", " from nearer to the bounds",
                            " in other units"};

struct Attempt {
  MpccMethod method;
  When when = When::nothing;
  Manner manner{};
};

struct Trial : PairedRun {
  Verdict verdict;
};

/// The model with factors that bring its variables, its rows and its objective to about 1.
class InOtherUnits final : public NlpWrapper {
 public:
  /// Collective.
  InOtherUnits(Nlp& model, const Communicator& comm, const Run& run) : NlpWrapper(&model) {
    const Magnitudes sizes(shape_, Snapshot(model, run.point.x));
    Vector gradient(variables());
    model.gradient(run.point.x, gradient);
    double objective = 0;
    for (int v = 0; v < variables(); ++v)
      objective = std::max(objective, std::abs(gradient[v]) * sizes.variables[v]);
    objective = run.doubt.change > run.doubt.limit ? std::abs(run.objective) + run.doubt.change
                                                   : comm.max(objective);
    const auto factor_for = [&](double size) {
      if (!std::isnormal(size) || (size < kOrdinary && size > 1 / kOrdinary)) return 1.0;
      differs_ = true;
      return std::exp2(-std::round(std::log2(std::clamp(size, 1e-30, 1e30))));
    };
    Shape::Factors& factors = shape_.user_scaling = {factor_for(objective), {}, {}, true};
    for (const double size : sizes.variables) factors.variables.push_back(factor_for(size));
    for (const double size : sizes.rows) factors.constraints.push_back(factor_for(size));
    differs_ = comm.any(differs_);
  }

  [[nodiscard]] bool differs() const { return differs_; }

 private:
  bool differs_ = false;
};

/// From best to worst. A finding of infeasibility is worth more than a failure.
enum class Grade { proven, acceptable, rows_in_doubt, infeasible, nothing };

Grade grade_of(const Run& run) {
  const Status status = run.ending.status;
  if (status == Status::optimal || status == Status::diverging) return Grade::proven;
  if (status == Status::acceptable)
    return run.doubt.rows.empty() ? Grade::acceptable : Grade::rows_in_doubt;
  return status == Status::infeasible ? Grade::infeasible : Grade::nothing;
}

bool is_better(const Run& run, const Run& best) {
  if (run.ending.solved() && best.ending.solved()) {
    if (run.objective > best.ceiling()) return false;
    if (run.doubt.rows.empty() && best.objective > run.ceiling()) return true;
  }
  return grade_of(run) < grade_of(best);
}

class Strategy {
 public:
  Strategy(Nlp& model, const Complements& complements, Context& context, const Point& start)
      : model_(model),
        complements_(complements),
        context_(context),
        options_(context.options),
        start_(start),
        examine_(model, complements, context, start.x),
        has_many_pairs_(context.comm.sum<Index>(std::ssize(complements.rows) +
                                                std::ssize(complements.variables)) >= kManyPairs) {}

  Trial run() {
    if (std::string fault = crossed_bounds(model_, context_.comm); !fault.empty())
      return {{{{Status::infeasible, std::move(fault)}, start_}}, examine_(start_)};
    const Recycled<Attempt> attempts = list();
    Trial best = make(attempts.front()).value();
    for (const Attempt& attempt : std::span(attempts).subspan(1)) {
      if (!is_called_for(attempt.when, best) || context_.limit_reached(options_.max_iter)) continue;
      std::optional<Trial> trial = make(attempt, &best.run);
      if (trial && is_better(trial->run, best.run)) best = std::move(*trial);
    }
    // Without a solution or a finding, a limit that has cut the list short is the outcome.
    const std::optional<Ending> limit = context_.limit_reached(options_.max_iter);
    if (limit && grade_of(best.run) == Grade::nothing && limit->status != best.run.ending.status)
      best.run.ending = *limit;
    return best;
  }

 private:
  [[nodiscard]] Recycled<Attempt> list() const {
    using enum MpccMethod;
    using enum When;
    const MpccMethod asked = options_.mpcc_method;
    if (!examine_.has_pairs())
      return {{asked}, {asked, swamped}, {asked, displaced}, {asked, doubted}};
    constexpr Manner kTaut{.course = Course::taut};
    constexpr Manner kStiff{.course = Course::stiff};
    if (asked == rho_mu || asked == mu_rho) return {{asked}, {asked, doubted}};
    if (asked == homotopy)
      return {{asked},
              {asked, unsettled, kTaut},
              {asked, unsettled, kStiff},
              {asked, doubted},
              {rho_mu, unsettled}};
    if (asked != automatic) return {{asked}, {asked, doubted}, {rho_mu, unsettled}};
    if (!has_many_pairs_) return {{rho_mu}, {rho_mu, doubted}, {homotopy}, {reg}, {ncp}};
    return {{rho_mu, nothing, {.hasty = true}},
            {homotopy, held_back},
            {homotopy, switchable, kTaut},
            {homotopy, nothing, kStiff},
            {reg},
            {rho_mu},
            {rho_mu, doubted},
            {mu_rho}};
  }

  [[nodiscard]] bool is_called_for(When when, const Trial& so_far) const {
    const Run& best = so_far.run;
    const Grade grade = grade_of(best);
    switch (when) {
      case When::swamped:
        return best.was_swamped;
      case When::displaced:
        return grade >= Grade::infeasible && is_start_displaced();
      case When::doubted:
        // A barrier problem with a given mu is a different problem in other units.
        return options_.mu_target == 0 &&
               (best.doubt.exists() ||
                (best.ending.status == Status::failed && best.ending.cause != Cause::not_finite));
      case When::unsettled:
        return best.ending.cause == Cause::restoration;
      case When::held_back:
        // A penalty keeps close to the branch of the start, which is right if that start is warm.
        return grade != Grade::proven || (best.ending.status == Status::optimal &&
                                          so_far.is_held_back && !options_.warm_start_init_point);
      case When::switchable:
        return grade == Grade::nothing ||
               (so_far.pairs && so_far.pairs->method == MpccMethod::homotopy);
      default:
        return grade == Grade::nothing;
    }
  }

  /// Whether the usual push more than doubles the distance of a variable from its bound. Raising a
  /// trace concentration to 0.01 can turn a start that is nearly a solution into a hopeless one.
  [[nodiscard]] bool is_start_displaced() const {
    const Items& items = model_.shape().variables;
    const auto is_near = [&](double distance, double bound) {
      return distance > 0 && 2 * distance < options_.bound_push * std::max(1.0, std::abs(bound)) &&
             std::abs(bound) < kNoBound;
    };
    bool any = false;
    for (int v = 0; v < items.size() && !any; ++v)
      any = is_near(start_.x[v] - items.lower[v], items.lower[v]) ||
            is_near(items.upper[v] - start_.x[v], items.upper[v]);
    return context_.comm.any(any) && options_.bound_push > kSlightPush &&
           !options_.warm_start_init_point;
  }

  /// Nothing if the other units are those of the model after all.
  std::optional<Trial> make(const Attempt& attempt, const Run* best = nullptr) {
    Settings settings{options_, kFurtherSteps};
    settings.mpcc_method = attempt.method;
    std::optional<InOtherUnits> rescaled;
    const bool changes = attempt.when <= When::doubted;
    if (changes)
      settings = settings.limited(context_,
                                  std::max(best->ending.solved() ? kLeastSecondLook : kLeastRetry,
                                           context_.result.iterations));
    if (attempt.when == When::displaced) settings.bound_push = kSlightPush;
    if (attempt.when == When::swamped)
      settings.obj_scaling_factor /= std::abs(best->scaled.objective);
    if (attempt.when == When::doubted) {
      const bool owes = best->doubt.exists() && (best->doubt.owed > best->doubt.limit / 2);
      if (!rescaled.emplace(model_, context_.comm, *best).differs() && !owes) return std::nullopt;
      settings.nlp_scaling_method = Scaling::user;
      settings.obj_scaling_factor = 1;
      settings.warm_start_init_point = false;
      if (owes) settings.bound_relax_factor *= 0.1 * best->doubt.limit / best->doubt.owed;
      // Moving the point back inside its bounds afterwards can be what spoiled it.
      if (settings.honor_original_bounds) settings.bound_relax_factor = 0;
    }
    Manner manner = attempt.manner;
    if (best != nullptr && best->ending.status == Status::optimal)
      manner.ceiling = best->objective - kWorthwhile * std::abs(best->objective);
    // A fallback leaves half of the iterations for those after it.
    if (best != nullptr && attempt.method != MpccMethod::homotopy && has_many_pairs_ &&
        options_.mpcc_method == MpccMethod::automatic)
      settings = settings.limited(
          context_, std::max(kLeastRetry, (options_.max_iter - context_.result.iterations) / 2));
    if (best != nullptr) {
      context_.print(
          5, concat("\nSolving again", changes ? kWords.at(static_cast<int>(attempt.when)) : "",
                    ". So far: ", best->ending.text()));
    }
    Nlp& nlp = rescaled ? *rescaled : model_;
    return checked(examine_.has_pairs()
                       ? solve_mpcc(nlp, complements_, examine_, context_, settings, manner, start_)
                       : PairedRun{solve_nlp(nlp, context_, settings, start_)});
  }

  /// Gives an outcome the status that its point deserves.
  Trial checked(PairedRun outcome) {
    Run& run = outcome.run;
    Ending& ending = run.ending;
    Verdict verdict = examine_(run.point, options_.mu_target / run.objective_scale);
    if (ending.status == Status::infeasible)
      ending.message += violated_rows(model_, context_.comm, run.point.x, run.dependent);
    if (!ending.solved()) return {std::move(outcome), std::move(verdict)};
    const std::string fault = verdict.objection(Status::acceptable, options_);
    const std::string flaw = verdict.objection(ending.status, options_);
    if (!fault.empty()) {
      ending = {Status::failed, "the method converged, but at its point " + fault};
    } else if (run.doubt.exists()) {
      const bool strict = ending.status == Status::optimal && flaw.empty();
      ending = {Status::acceptable, concat("the ", strict ? "" : "acceptable ",
                                           "tolerances are met, but ", run.doubt.reason())};
    } else if (!flaw.empty()) {
      ending = {Status::acceptable, "solved to the acceptable tolerances: " + flaw};
    }
    return {std::move(outcome), std::move(verdict)};
  }

  Nlp& model_;
  const Complements& complements_;
  Context& context_;
  const NlpOptions& options_;
  const Point& start_;
  Examiner examine_;
  bool has_many_pairs_;
};

}  // namespace

NlpResult solve_model(const Communicator& comm, Nlp& model, const Complements& complements,
                      const NlpOptions& options, SolveCache& cache, Point& point,
                      const Observer& observer, std::string spare_text) {
  if (const std::uint64_t hash = hash_of(options); !comm.all(cache.checked_options == hash)) {
    NlpOptions copy = options;
    OptionTable table;
    bind(copy, table);
    table.require_valid_and_same(comm);
    cache.checked_options = hash;
  }

  const Recycler::Use recycling(cache.memory);
  Context context(comm, options, cache);
  GuardedNlp guarded(model, context);
  // The multipliers change sign with the objective, on the way in and on the way out.
  const auto with_sign = [&](Point given) {
    for (Vector* multipliers : {&given.lambda, &given.z_lower, &given.z_upper}) {
      for (double& multiplier : *multipliers) multiplier *= guarded.sign();
    }
    return given;
  };
  if (observer) {
    context.observer = [&](const Progress& progress) {
      Progress own = progress;
      const std::function<Point()> signed_point = [&] { return with_sign((*progress.point)()); };
      own.point = &signed_point;
      observer(own);
    };
  }
  point = with_sign(std::move(point));
  Trial best = Strategy(guarded, complements, context, point).run();
  if (options.explain_dependence && best.verdict.violation <= options.acceptable_constr_viol_tol) {
    try {
      context.result.dependent_active_sets =
          dependent_active_sets(guarded, complements, best.run.point, context);
    } catch (const Interrupted&) {
      context.print(1, "There was no time left to look for dependent bounds and inequalities");
    }
  }
  context.finish_clocks();

  NlpResult& result = context.result;
  const Verdict& verdict = best.verdict;
  result.status = best.run.ending.status;
  result.cause = best.run.ending.cause;
  result.message = std::move(spare_text.assign(best.run.ending.text()));
  result.objective = guarded.shape().sense * verdict.objective;
  result.primal_infeasibility = verdict.violation;
  result.dual_infeasibility = verdict.stationarity;
  result.complementarity_error = std::max(verdict.complementarity, verdict.largest_product);
  result.second_order = best.run.second_order.holds;
  result.scaled = best.run.scaled;
  result.dependent_constraints = std::move(best.run.dependent);
  result.complementarity = std::move(best.pairs);
  point = with_sign(std::move(best.run.point));
  return std::move(result);
}

}  // namespace tricycle::detail
