#include "mpcc/penalty_method.hpp"

#include <utility>

#include "core/text.hpp"
#include "mpcc/branch.hpp"
#include "mpcc/penalty.hpp"
#include "mpcc/polish.hpp"

namespace tricycle::detail {
namespace {

/// A penalty problem that runs off this far is unbounded.
constexpr double kRunaway = 1e10;
/// One that runs off slowly shows as a round this long that ends far from complementarity.
constexpr int kLongRound = 150;
constexpr int kHastyIterations = 250;
/// The products are stuck if this many rounds in a row hardly lower them.
constexpr int kStuckRounds = 3;
constexpr int kMostDecisions = 32;
/// A part of the objective.
constexpr double kHardlyHigher = 0.01;

class PenaltyMethod {
 public:
  PenaltyMethod(const Mpcc& mpcc, const Point& start, bool hasty)
      : mpcc_(mpcc),
        context_(mpcc.context),
        problem_(mpcc.nlp, context_.comm, mpcc.settings.mpcc_penalty,
                 mpcc.settings.mpcc_method == MpccMethod::mu_rho),
        start_(start),
        hasty_(hasty),
        deadline_(context_.result.iterations + kHastyIterations),
        held_(mpcc.nlp.pairs().size(), Hold::neither) {}

  /// Depth first through the decisions that follow those in `held_`. With mu = 0 the start is cold.
  Candidate search(const Point& from, double mu) {
    problem_.set_variables(variables_on(held_, mpcc_.nlp));
    bool stuck = false;
    Candidate here = solve_rounds(from, mu, stuck);
    if (!stuck) return here;
    const int pair = worst_pair(here.point.x);
    // The smaller side is the one that could not reach its bound, so the larger goes first.
    const Hold smaller = pair < 0 ? Hold::y : nearest_branch(mpcc_.nlp, here.point.x)[pair];
    int infeasible = 0;
    for (const Hold hold : {smaller == Hold::y ? Hold::z : Hold::y, smaller}) {
      if (++decisions_ > kMostDecisions) break;
      context_.print(5, "\nThe products are stuck, so one side of the worst pair is held");
      if (pair >= 0) held_[pair] = hold;
      Candidate found = search(here.point, 0.1);
      if (pair >= 0) held_[pair] = Hold::neither;
      if (found.ending.solved() || found.diverges()) return found;
      if (found.ending.met_limit()) return here.ending.solved() ? here : found;
      if (found.ending.status == Status::infeasible) ++infeasible;
    }
    const bool meets_tolerances =
        here.ending.solved() && here.verdict.objection(Status::optimal, mpcc_.settings).empty();
    if (infeasible == 2 && !meets_tolerances)
      here.ending = {Status::infeasible, "no branch is feasible, so the problem may be infeasible"};
    return here;
  }

 private:
  [[nodiscard]] Settings settings_for(double mu) const {
    Settings settings = mu > 0 ? mpcc_.settings.warm(mu, mu / 10) : mpcc_.settings;
    settings.diverging_iterates_tol = std::min(settings.diverging_iterates_tol, kRunaway);
    if (settings.mpcc_polish) settings.further_steps = 0;
    return settings;
  }

  [[nodiscard]] double product_at(const Point& point) const {
    return mpcc_.nlp.worst_pair(point.x, context_.comm).first;
  }

  /// The pair with the largest product, or -1 on the ranks that do not have it.
  [[nodiscard]] int worst_pair(In x) const {
    const std::vector<Pair>& pairs = mpcc_.nlp.pairs();
    const auto product = [&](const Pair& pair) { return pair.y.at(x) * pair.z.at(x); };
    const auto worst = std::ranges::max_element(pairs, {}, product);
    const double own = worst == pairs.end() ? -1 : product(*worst);
    const Communicator& comm = context_.comm;
    const bool is_mine = comm.max(own == comm.max(own) ? comm.rank() : 0) == comm.rank();
    return is_mine ? static_cast<int>(worst - pairs.begin()) : -1;
  }

  Run solve_round(const Point& from, double mu) {
    const int most = hasty_ ? std::max(deadline_ - context_.result.iterations, 0) : kLongRound;
    Run run = solve_nlp(problem_, context_, settings_for(mu).limited(context_, most), from);
    if (run.ending.status != Status::iteration_limit || hasty_ ||
        context_.limit_reached(mpcc_.settings.max_iter))
      return run;
    if (product_at(run.point) <= 1)
      return solve_nlp(problem_, context_, settings_for(1e-3), run.point);
    run.ending = {Status::failed, "the penalty problem seems unbounded", Cause::runaway};
    return run;
  }

  Candidate solve_rounds(Point from, double mu, bool& stuck) {
    double product = HUGE_VAL;
    for (int stuck_rounds = 0;;) {
      Run run = solve_round(from, mu);
      const Ending ending = run.ending;
      const double before = std::exchange(product, product_at(run.point));
      if (ending.met_limit() || ending.status == Status::infeasible) return {mpcc_, std::move(run)};
      const bool ran_off = ending.status == Status::diverging || ending.cause == Cause::runaway;
      const bool closed = !ran_off && product <= mpcc_.settings.mpcc_tol;
      if (std::optional<Candidate> near = closed ? std::nullopt : shortcut(run))
        return std::move(*near);
      Candidate here = closed ? finish(mpcc_, run) : Candidate(mpcc_, run);
      if (here.diverges() && ran_off) here = follow_branch(here.point);
      if (here.diverges() || (closed && (!ending.solved() || is_closed(here)))) return here;
      if (!closed) here.ending = {Status::failed, "no complementary point was found"};

      stuck_rounds = ending.solved() && product > 0.9 * before ? stuck_rounds + 1 : 0;
      if (stuck_rounds == kStuckRounds || !problem_.raise()) {
        stuck = ending.solved() && product > 0;
        return here;
      }
      // The barrier holds both sides of a degenerate pair at about sqrt(mu / rho) from their
      // bounds. Too small a penalty can leave the problem unbounded, and its last point no guide.
      if (closed || !ending.solved()) problem_.raise();
      mu = !ending.solved() ? 0 : closed ? 1e-6 : 1e-3;
      from = ending.solved() ? run.point : start_;
      context_.print(5, concat("\nThe penalty is now ", problem_.rho()));
    }
  }

  /// Where no solution is strongly stationary, no rho closes the products. But a penalty problem's
  /// minimum is a local lower bound, so a solution that is hardly higher is as good as any.
  std::optional<Candidate> shortcut(const Run& run) {
    if (!run.ending.solved() || !mpcc_.settings.mpcc_polish) return std::nullopt;
    const double margin = kHardlyHigher * std::abs(run.objective);
    const double penalty = run.objective - context_.comm.sum(mpcc_.nlp.objective(run.point.x));
    if (penalty > margin / 10) return std::nullopt;
    std::optional<Candidate> near = polish(mpcc_, run.point, run.objective + margin);
    if (near) near->dependent = run.dependent;
    return near;
  }

  [[nodiscard]] bool is_closed(const Candidate& candidate) const {
    return candidate.verdict.pair_distance <= mpcc_.settings.constr_viol_tol &&
           candidate.doubt.rows.empty();
  }

  /// The penalty problem has run off along a branch. Solving that shows whether it is unbounded.
  Candidate follow_branch(const Point& point) {
    BranchNlp branch(mpcc_.nlp, nearest_branch(mpcc_.nlp, point.x));
    return {mpcc_,
            solve_nlp(branch, context_, mpcc_.settings.limited(context_, kLongRound), start_)};
  }

  const Mpcc& mpcc_;
  Context& context_;
  PenaltyNlp problem_;
  const Point& start_;
  bool hasty_;
  int deadline_;  ///< The count of iterations at which a hasty method ends.
  Branch held_;
  int decisions_ = 0;
};

}  // namespace

Candidate solve_by_penalty(const Mpcc& mpcc, const Point& start, bool hasty) {
  Candidate found = PenaltyMethod(mpcc, start, hasty).search(start, 0);
  if (found.ending.status == Status::iteration_limit &&
      !mpcc.context.limit_reached(mpcc.settings.max_iter))
    found.ending = {Status::failed, "no complementary point was found"};
  return found;
}

}  // namespace tricycle::detail
