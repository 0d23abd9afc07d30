#include "mpcc/mpcc.hpp"

#include <array>
#include <utility>

#include "core/text.hpp"
#include "ipm/interior_point.hpp"
#include "mpcc/penalty.hpp"
#include "mpcc/polish.hpp"
#include "mpcc/reformulation.hpp"

namespace tricycle::detail {
namespace {

/// What `auto` tries, in order.
constexpr std::array kAutomatic{MpccMethod::rho_mu, MpccMethod::reg, MpccMethod::ncp};
/// A penalty problem that runs off this far is unbounded.
constexpr double kRunaway = 1e10;
/// One that runs off slowly shows as a round this long that ends far from complementarity.
constexpr int kLongRound = 150;

struct Attempt {
  MpccMethod method;
  Ending ending;
  Point point;
  std::optional<Stationary> stationary;
};

class MpccSolver {
 public:
  MpccSolver(PairedNlp& nlp, Context& context, Point start)
      : nlp_(nlp), context_(context), start_(std::move(start)) {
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
      if (ending.solved() || (ending.final() && context_.limit_reached())) return attempt;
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
    Attempt attempt{method, {}, start_, {}};
    if (method == MpccMethod::rho_mu || method == MpccMethod::mu_rho) {
      attempt.ending = by_penalty(method == MpccMethod::mu_rho, attempt.point);
    } else {
      Reformulation problem(nlp_, context_.comm, method, context_.options.mpcc_epsilon);
      attempt.point.resize(problem.variables(), problem.constraints());
      attempt.ending = solve_nlp(problem, context_, attempt.point);
      attempt.point.resize(nlp_.variables(), nlp_.constraints());
    }
    finish(attempt);
    return attempt;
  }

 private:
  [[nodiscard]] bool is_complementary(const Point& point) const {
    return nlp_.worst_pair(point.x, context_.comm).product <= context_.options.mpcc_tol;
  }

  Ending solve_round(PenaltyNlp& problem, Point& point) {
    NlpOptions& options = context_.options;
    const double diverging = std::exchange(options.diverging_iterates_tol,
                                           std::min(options.diverging_iterates_tol, kRunaway));
    const int most = std::exchange(
        options.max_iter, std::min(options.max_iter, context_.result.iterations + kLongRound));
    Ending ending = solve_nlp(problem, context_, point);
    options.diverging_iterates_tol = diverging;
    options.max_iter = most;
    return ending;
  }

  /// Thesis 6.3.1, and with `early` 6.3.2.
  Ending by_penalty(bool early, Point& point) {
    PenaltyNlp problem(nlp_, context_.comm, context_.options.mpcc_penalty, early);
    std::unique_ptr<WarmStart> warm;
    while (true) {
      Ending ending = solve_round(problem, point);
      if (ending.status == Status::iteration_limit && !context_.limit_reached()) {
        if (nlp_.worst_pair(point.x, context_.comm).product <= 1) {
          warm.reset();
          warm = std::make_unique<WarmStart>(context_, 1e-3, 1e-4, context_.options.max_iter);
          ending = solve_nlp(problem, context_, point);
        } else {
          ending = {Status::diverging, "the penalty problem seems unbounded"};
        }
      }
      if (ending.final() || ending.status == Status::infeasible) return ending;
      if (is_complementary(point)) return ending;
      if (!problem.raise()) {
        if (!ending.solved()) return ending;
        return {Status::infeasible,
                "no penalty makes the pairs complementary, so the problem may be infeasible"};
      }
      warm.reset();
      if (ending.solved()) {
        warm = std::make_unique<WarmStart>(context_, 1e-3, 1e-4, context_.options.max_iter);
      } else {
        // Too small a penalty can leave the problem unbounded, and the last point is then no guide.
        point = start_;
        problem.raise();
      }
      context_.print(5, concat("\nThe penalty is now ", problem.rho()));
    }
  }

  void finish(Attempt& attempt) {
    // A relaxation is often too degenerate to converge, and yet has found the right branch.
    const bool near = attempt.ending.status == Status::failed && attempt.point.x != start_.x;
    if (context_.options.mpcc_polish && (attempt.ending.solved() || context_.comm.any(near))) {
      context_.print(5, "\nPolishing on the identified branch");
      attempt.stationary = polish(nlp_, context_, attempt.point);
      if (attempt.stationary) attempt.ending = {Status::optimal, "an optimal solution was found"};
    }
    if (attempt.ending.solved() && !attempt.stationary) {
      if (is_complementary(attempt.point)) {
        attempt.stationary.emplace(nlp_, context_, attempt.point);
      } else {
        attempt.ending = {Status::failed, "the pairs are not complementary to mpcc_tol"};
      }
    }
    if (attempt.stationary) attempt.point = attempt.stationary->point;
  }

  PairedNlp& nlp_;
  Context& context_;
  Point start_;
};

}  // namespace

Ending solve_mpcc(Nlp& model, const Complements& complements, Context& context, Point& point) {
  std::optional<PairedNlp> nlp;
  context.comm.together([&] { nlp.emplace(model, complements); });
  MpccSolver solver(*nlp, context, point);
  const MpccMethod method = context.options.mpcc_method;
  Attempt attempt = method == MpccMethod::automatic ? solver.automatic() : solver.by(method);

  const PairedNlp::Worst worst = nlp->worst_pair(attempt.point.x, context.comm);
  ComplementarityResult& result = context.result.complementarity.emplace(
      ComplementarityResult{attempt.method, worst.product, worst.name});
  if (attempt.stationary) {
    result.stationarity = attempt.stationary->kind;
    result.biactive_pairs = context.comm.sum<Index>(count(attempt.stationary->biactive));
  } else if (!worst.name.empty()) {
    attempt.ending.message +=
        concat("; the worst pair is ", worst.name, ", with the product ", worst.product);
  }
  point = std::move(attempt.point);
  point.resize(model.variables(), model.constraints());
  return attempt.ending;
}

}  // namespace tricycle::detail
