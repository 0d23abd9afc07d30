#include "model/checked_solve.hpp"

#include "core/text.hpp"
#include "core/vectors.hpp"
#include "ipm/infeasibility.hpp"
#include "ipm/interior_point.hpp"
#include "model/rescaled_nlp.hpp"
#include "mpcc/mpcc.hpp"
#include "mpcc/polish.hpp"

namespace tricycle::detail {
namespace {

constexpr int kMostRetries = 2;

class CheckedSolve {
 public:
  CheckedSolve(Nlp& model, const Complements& complements, Context& context, const Point& start)
      : model_(model),
        complements_(complements),
        context_(context),
        start_(start),
        paired_(context.comm.any(!complements.rows.empty() || !complements.variables.empty())),
        judge_(model, complements, context, start.x) {}

  CheckedResult run() {
    Point point = start_;
    std::string fault = crossed_bounds(model_, context_.comm);
    if (!fault.empty())
      return {{Status::infeasible, std::move(fault)}, point, judge_(point), {}, {}};

    const Ending ending = solve(model_, point);
    Trial latest = examine(ending, std::move(point));
    if (!deserves_retry(latest)) return std::move(latest.outcome);
    CheckedResult best = latest.outcome;
    while (retries_ < kMostRetries && deserves_retry(latest)) {
      ++retries_;
      latest = solve_again(latest);
      const Ending& now = latest.outcome.ending;
      const bool stopped = now.final() && context_.limit_reached();
      if (now.status == Status::optimal ||
          (best.ending.status == Status::failed && now.status != Status::failed &&
           (stopped || !now.final()))) {
        best = latest.outcome;
      }
    }
    return best;
  }

 private:
  struct Trial {
    CheckedResult outcome;
    Status claimed;
  };

  Ending solve(Nlp& nlp, Point& point) {
    return paired_ ? solve_mpcc(nlp, complements_, context_, retries_ == 0, point)
                   : solve_nlp(nlp, context_, point);
  }

  /// Gives the ending the status that the point deserves.
  Trial examine(Ending ending, Point point) {
    const NlpOptions& options = context_.options;
    const Status claimed = ending.status;
    Verdict verdict = judge_(point);
    if (ending.solved()) {
      if (const std::string fault = verdict.objection(Status::acceptable, options);
          !fault.empty()) {
        ending = {Status::failed,
                  "the method converged, but the check of its point failed: " + fault};
      } else if (const std::string flaw = verdict.objection(claimed, options); !flaw.empty()) {
        ending = {Status::acceptable, "solved to the acceptable tolerances: " + flaw};
      }
    } else if (claimed == Status::infeasible) {
      // The multipliers of a method for pairs are no certificate, so there the claim is believed
      // only if it was reached in sensible units.
      const bool confirmed = paired_
                                 ? retries_ > 0 || verdict.sizes.are_ordinary(context_.comm, 1e3)
                                 : judge_.confirms_infeasible(point, verdict.sizes);
      const bool pairs_alone =
          paired_ && verdict.relative.feasibility < verdict.relative.pair_distance;
      const std::string rows = pairs_alone ? "" : violated_rows(model_, context_, point.x);
      ending = confirmed ? Ending{claimed, ending.message + rows}
                         : Ending{Status::failed, "no feasible point was found" + rows};
    }
    std::optional<ComplementarityResult> pairs = context_.result.complementarity;
    if (pairs) {
      pairs->largest_product = verdict.largest_product;
      pairs->biactive_pairs =
          ending.solved() ? context_.comm.sum<Index>(count(verdict.biactive)) : 0;
      pairs->stationarity =
          ending.solved() ? class_of(verdict.biactive, context_.comm) : Stationarity::none;
      pairs->b_stationary =
          ending.solved() && (pairs->b_stationary || pairs->stationarity == Stationarity::strong);
    }
    return {{std::move(ending), std::move(point), std::move(verdict),
             context_.result.dependent_constraints, std::move(pairs)},
            claimed};
  }

  [[nodiscard]] bool deserves_retry(const Trial& trial) const {
    const Status status = trial.outcome.ending.status;
    // A barrier problem with a given mu is a different problem in other units.
    if (context_.options.mu_target > 0 ||
        !std::isfinite(trial.outcome.verdict.absolute.stationarity))
      return false;
    return status != trial.claimed || (status == Status::failed && retries_ == 0 &&
                                       !trial.outcome.verdict.sizes.are_ordinary(context_.comm));
  }

  Trial solve_again(const Trial& last) {
    const Communicator& comm = context_.comm;
    context_.print(5, concat("\nSolving again in units that suit the model, because ",
                             last.outcome.ending.message));
    const Verdict& verdict = last.outcome.verdict;
    const Magnitudes units = verdict.sizes.as_units();
    RescaledNlp rescaled(model_, units);
    Point point = rescaled.enter(last.claimed == Status::failed ? start_ : last.outcome.point);
    Ending ending;
    {
      const KeptOptions kept(context_);
      NlpOptions& options = context_.options;
      // The absolute tolerances have to hold in the user's units.
      const auto tighten = [](double& tolerance, double unit) {
        tolerance = std::max(tolerance / std::max(1.0, unit), std::min(tolerance, 1e-13));
      };
      tighten(options.constr_viol_tol,
              comm.max(std::max(norm_inf(units.rows), norm_inf(units.variables))));
      tighten(options.compl_inf_tol, units.objective);
      options.nlp_scaling_method = Scaling::gradient_based;
      options.obj_scaling_factor = 1;
      options.warm_start_init_point = false;
      // Moving the point back inside its bounds afterwards can be what spoiled it.
      if (options.honor_original_bounds) options.bound_relax_factor = 0;
      if (verdict.relative_gain > 1e-6) options.bound_relax_factor *= 1e-4;
      if (last.outcome.ending.status == Status::acceptable) start_warm(options, 1e-6, 1e-6);
      limit_iterations(context_, std::max(200, context_.result.iterations));
      ending = solve(rescaled, point);
    }
    return examine(std::move(ending), rescaled.leave(std::move(point)));
  }

  Nlp& model_;
  const Complements& complements_;
  Context& context_;
  const Point& start_;
  bool paired_;
  Judge judge_;
  int retries_ = 0;
};

}  // namespace

CheckedResult solve_checked(Nlp& model, const Complements& complements, Context& context,
                            const Point& start) {
  return CheckedSolve(model, complements, context, start).run();
}

}  // namespace tricycle::detail
