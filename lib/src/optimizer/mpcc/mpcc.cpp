#include "mpcc/mpcc.hpp"

#include <array>

#include "core/text.hpp"
#include "ipm/interior_point.hpp"
#include "mpcc/penalty_method.hpp"
#include "mpcc/polish.hpp"
#include "mpcc/reformulation.hpp"

namespace tricycle::detail {
namespace {

/// What `auto` tries, in order.
constexpr std::array kAutomatic{MpccMethod::rho_mu, MpccMethod::reg, MpccMethod::ncp};
constexpr int kMostSharpenings = 3;

struct Attempt {
  MpccMethod method;
  Ending ending;
  Point point;
  std::optional<Candidate> solution;
  std::vector<DependentConstraint> dependent;
};

class MpccSolver {
 public:
  MpccSolver(PairedNlp& nlp, const Judge& judge, Context& context, bool may_rescale, Point start)
      : nlp_(nlp),
        judge_(judge),
        context_(context),
        may_rescale_(may_rescale),
        start_(std::move(start)) {
    start_.resize(nlp.variables(), nlp.constraints());
    nlp.absorb(start_.x);
  }

  Attempt automatic() {
    std::optional<Attempt> kept;
    const int most = context_.options.max_iter;
    for (std::size_t tried = 0; tried < kAutomatic.size(); ++tried) {
      // Each method leaves iterations for those after it.
      const int left = most - context_.result.iterations;
      const bool last = tried + 1 == kAutomatic.size();
      context_.options.max_iter =
          context_.result.iterations + (last || left < 300 ? left : left / 3);
      Attempt attempt = by(kAutomatic[tried]);
      context_.options.max_iter = most;
      const Ending ending = attempt.ending;
      if (ending.solved() || ending.status == Status::diverging ||
          (ending.final() && context_.limit_reached()))
        return attempt;
      if (!kept ||
          (ending.status == Status::infeasible && kept->ending.status != Status::infeasible))
        kept = std::move(attempt);
      if (!last)
        context_.print(
            5, concat("\n", to_string(kAutomatic[tried]), " did not succeed: ", ending.message));
    }
    if (kept->ending.final())
      kept->ending = {Status::failed, "no method for complementarity converged"};
    return std::move(*kept);
  }

  Attempt by(MpccMethod method) {
    context_.print(5, concat("\nComplementarity by ", to_string(method)));
    if (method == MpccMethod::rho_mu || method == MpccMethod::mu_rho) return by_penalty(method);
    Reformulation problem(nlp_, context_.comm, method, context_.options.mpcc_epsilon);
    Point point = start_;
    point.resize(problem.variables(), problem.constraints());
    const Ending ending = solve_nlp(problem, context_, point);
    point.resize(nlp_.variables(), nlp_.constraints());
    return finished(method, ending, std::move(point));
  }

 private:
  Attempt by_penalty(MpccMethod method) {
    PenaltyMethod penalty(nlp_, context_, method == MpccMethod::mu_rho, start_);
    const Ending first = penalty.run();
    Attempt attempt = finished(method, first, penalty.point());
    // Where polishing fails, the penalty's own point has to be complementary enough for the judge.
    for (int round = 0;
         round < kMostSharpenings && attempt.solution && !attempt.solution->diverging &&
         attempt.solution->verdict.has_open_pair(context_.options);
         ++round) {
      const Ending ending = penalty.sharpen();
      if (!ending.solved()) break;
      attempt = finished(method, ending, penalty.point());
    }
    return attempt;
  }

  /// Polishes the point at which a method ended, and judges it.
  Attempt finished(MpccMethod method, const Ending& ending, Point point) {
    Attempt attempt{method, ending, std::move(point), {}, context_.result.dependent_constraints};
    if (attempt.ending.status == Status::diverging) {
      // A relaxation may be unbounded where the model is not.
      if (!judge_(nlp_.of_model(attempt.point)).is_feasible())
        attempt.ending = {Status::failed, "the iterates diverge, but not at feasible points"};
      return attempt;
    }
    // A relaxation is often too degenerate to converge, and yet has found the right branch.
    const bool near = attempt.ending.status == Status::failed && attempt.point.x != start_.x;
    if (context_.options.mpcc_polish && (attempt.ending.solved() || context_.comm.any(near))) {
      context_.print(5, "\nPolishing on the identified branch");
      attempt.solution = polish(nlp_, judge_, context_, attempt.point);
    }
    if (attempt.solution) {
      attempt.ending = attempt.solution->diverging ? diverging() : optimal();
    } else if (attempt.ending.solved()) {
      attempt.solution.emplace(nlp_, judge_, context_.comm, attempt.point);
      const Verdict& verdict = attempt.solution->verdict;
      const std::string fault = verdict.objection(Status::acceptable, context_.options);
      if (!fault.empty() && (!may_rescale_ || verdict.sizes.are_ordinary(context_.comm)))
        attempt.ending = {Status::failed, "at the last point " + fault};
    }
    if (attempt.solution) attempt.point = attempt.solution->point;
    return attempt;
  }

  PairedNlp& nlp_;
  const Judge& judge_;
  Context& context_;
  bool may_rescale_;
  Point start_;
};

}  // namespace

Ending solve_mpcc(Nlp& model, const Complements& complements, Context& context, bool may_rescale,
                  Point& point) {
  std::optional<PairedNlp> nlp;
  context.comm.together([&] { nlp.emplace(model, complements); });
  const KeptOptions kept(context);
  // Penalties and relaxations follow a barrier parameter that only falls.
  context.options.mu_strategy = MuStrategy::monotone;
  const Judge judge(model, complements, context, point.x);
  MpccSolver solver(*nlp, judge, context, may_rescale, point);
  const MpccMethod method = context.options.mpcc_method;
  Attempt attempt = method == MpccMethod::automatic ? solver.automatic() : solver.by(method);

  const PairedNlp::Worst worst = nlp->worst_pair(attempt.point.x, context.comm);
  ComplementarityResult& result = context.result.complementarity.emplace(
      ComplementarityResult{attempt.method, worst.product, worst.name});
  if (attempt.ending.solved()) {
    result.b_stationary = attempt.solution->b_stationary;
  } else if (attempt.ending.status != Status::diverging && !worst.name.empty()) {
    attempt.ending.message +=
        concat("; the worst pair is ", worst.name, ", with the product ", worst.product);
  }
  context.result.dependent_constraints = std::move(attempt.dependent);
  point = std::move(attempt.point);
  point.resize(model.variables(), model.constraints());
  return attempt.ending;
}

}  // namespace tricycle::detail
