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

constexpr int kFurtherSteps = 50;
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

/// What an attempt does differently from the first, beside its method.
enum class Change { none, objective_scale, units, monotone };

constexpr std::array kWords{"", " with a larger objective", " in other units",
                            " with the monotone rule"};

struct Attempt {
  MpccMethod method;
  Change change = Change::none;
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

/// Lower is better. Of two outcomes without a solution, a finding is worth more than a failure.
int grade_of(const Run& run) {
  switch (run.ending.status) {
    case Status::optimal:
    case Status::diverging:
      return 0;
    case Status::acceptable:
      return run.doubt.rows.empty() ? 1 : 2;
    default:
      return run.ending.status == Status::infeasible ? 3 : 4;
  }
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
      if (!is_called_for(attempt, best) || context_.limit_reached(options_.max_iter)) continue;
      std::optional<Trial> trial = make(attempt, &best.run);
      if (trial && is_better(trial->run, best.run)) best = std::move(*trial);
    }
    // Without a solution or a finding, a limit that has cut the list short is the outcome.
    const std::optional<Ending> limit = context_.limit_reached(options_.max_iter);
    if (limit && grade_of(best.run) == 4 && limit->status != best.run.ending.status)
      best.run.ending = *limit;
    return best;
  }

 private:
  [[nodiscard]] Recycled<Attempt> list() const {
    using enum MpccMethod;
    const MpccMethod asked = options_.mpcc_method;
    if (!examine_.has_pairs())
      return {{asked},
              {asked, Change::objective_scale},
              {asked, Change::monotone},
              {asked, Change::units}};
    if (asked == rho_mu || asked == mu_rho) return {{asked}, {asked, Change::units}};
    const Attempt stiff{homotopy, Change::none, {.course = Course::stiff}};
    const Attempt taut{homotopy, Change::none, {.course = Course::taut}};
    if (asked == homotopy) return {{asked}, taut, stiff, {asked, Change::units}, {rho_mu}};
    if (asked != automatic) return {{asked}, {asked, Change::units}, {rho_mu}};
    if (!has_many_pairs_) return {{rho_mu}, {rho_mu, Change::units}, {homotopy}, {reg}, {ncp}};
    const Attempt hasty{rho_mu, Change::none, {.hasty = true}};
    return {hasty, {homotopy}, taut, stiff, {reg}, {rho_mu}, {rho_mu, Change::units}, {mu_rho}};
  }

  [[nodiscard]] bool is_called_for(const Attempt& attempt, const Trial& so_far) const {
    const Run& best = so_far.run;
    const Status status = best.ending.status;
    if (attempt.change == Change::objective_scale) return best.was_swamped;
    if (attempt.change == Change::monotone) return best.was_adaptive && grade_of(best) > 0;
    if (attempt.change == Change::units) {
      // A barrier problem with a given mu is a different problem in other units.
      if (options_.mu_target > 0) return false;
      return best.doubt.is_serious() ||
             (status == Status::failed && best.ending.cause != Cause::not_finite);
    }
    // The method that the user named is followed by another only to settle whether there is a
    // feasible point.
    if (options_.mpcc_method != MpccMethod::automatic)
      return best.ending.cause == Cause::restoration;
    if (!has_many_pairs_ || attempt.method != MpccMethod::homotopy ||
        attempt.manner.course == Course::stiff)
      return grade_of(best) == 4;
    // If the homotopy has won, the model has minima worth choosing among.
    if (attempt.manner.course == Course::taut)
      return grade_of(best) == 4 || (so_far.pairs && so_far.pairs->method == MpccMethod::homotopy);
    // A penalty keeps close to the branch of the start, which is right if that start is warm.
    return grade_of(best) > 0 ||
           (status == Status::optimal && so_far.is_held_back && !options_.warm_start_init_point);
  }

  /// Nothing if the other units are those of the model after all.
  std::optional<Trial> make(const Attempt& attempt, const Run* best = nullptr) {
    Settings settings{options_, kFurtherSteps};
    settings.mpcc_method = attempt.method;
    std::optional<InOtherUnits> rescaled;
    if (attempt.change != Change::none)
      settings = settings.limited(context_,
                                  std::max(best->ending.solved() ? kLeastSecondLook : kLeastRetry,
                                           context_.result.iterations));
    if (attempt.change == Change::monotone) settings.mu_strategy = MuStrategy::monotone;
    if (attempt.change == Change::objective_scale)
      settings.obj_scaling_factor /= std::abs(best->scaled.objective);
    if (attempt.change == Change::units) {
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
      context_.print(5, concat("\nSolving again", kWords.at(static_cast<int>(attempt.change)),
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
    } else if (run.doubt.is_serious()) {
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
