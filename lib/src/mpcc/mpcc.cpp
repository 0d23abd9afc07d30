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

struct Attempt {
  MpccMethod method;
  Ending ending;
  Point point;
  std::optional<Stationary> stationary;
  std::vector<DependentConstraint> dependent;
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
    Attempt attempt{method, {}, start_, {}, {}};
    if (method == MpccMethod::rho_mu || method == MpccMethod::mu_rho) {
      attempt.ending =
          solve_by_penalty(nlp_, context_, method == MpccMethod::mu_rho, attempt.point);
    } else {
      Reformulation problem(nlp_, context_.comm, method, context_.options.mpcc_epsilon);
      attempt.point.resize(problem.variables(), problem.constraints());
      attempt.ending = solve_nlp(problem, context_, attempt.point);
      attempt.point.resize(nlp_.variables(), nlp_.constraints());
    }
    attempt.dependent = context_.result.dependent_constraints;
    finish(attempt);
    return attempt;
  }

 private:
  [[nodiscard]] bool is_complementary(const Point& point) const {
    return nlp_.worst_pair(point.x, context_.comm).product <= context_.options.mpcc_tol;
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
  context.result.dependent_constraints = std::move(attempt.dependent);
  point = std::move(attempt.point);
  point.resize(model.variables(), model.constraints());
  return attempt.ending;
}

}  // namespace tricycle::detail
