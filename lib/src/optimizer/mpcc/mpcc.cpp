#include "mpcc/mpcc.hpp"

#include "core/text.hpp"
#include "mpcc/penalty_method.hpp"
#include "mpcc/polish.hpp"
#include "mpcc/reformulation.hpp"

namespace tricycle::detail {
namespace {

Candidate solve_reformulated(const Mpcc& mpcc, Point start) {
  Settings settings = mpcc.settings;
  if (settings.mpcc_polish) settings.further_steps = 0;
  // The last point of a reformulation is too degenerate for its curvature to tell anything.
  settings.second_order_test = false;
  Reformulation problem(mpcc.nlp, mpcc.context.comm, settings.mpcc_method, settings.mpcc_epsilon);
  start.resize(problem.variables(), problem.constraints());
  Run run = solve_nlp(problem, mpcc.context, settings, start);
  // A local minimum of the products is no proof that the model is infeasible.
  if (run.ending.status == Status::infeasible)
    run.ending = {Status::failed, "no complementary point was found", Cause::restoration};
  return finish(mpcc, std::move(run));
}

/// Collective. To first order, how far the objective would fall if each product might grow to 1.
double gain_by_relaxing(const Mpcc& mpcc, const Point& point) {
  double gain = 0;
  for (const auto& [y, z, row] : mpcc.nlp.pairs()) {
    const bool holds_y = y.at(point.x) <= z.at(point.x);
    const Side& held = holds_y ? y : z;
    const double multiplier = (held.sign > 0 ? point.z_lower : point.z_upper)[held.variable];
    gain += std::max(0.0, -multiplier / std::abs(held.slope)) /
            std::max(1.0, (holds_y ? z : y).at(point.x));
  }
  return mpcc.context.comm.sum(gain);
}

}  // namespace

PairedRun solve_mpcc(Nlp& model, const Complements& complements, const Examiner& examine,
                     Context& context, Settings settings, Manner manner, Point start) {
  std::optional<PairedNlp> nlp;
  context.comm.together([&] { nlp.emplace(model, complements); });
  start.resize(nlp->variables(), nlp->constraints());
  nlp->absorb(start.x);
  // Penalties and relaxations follow a barrier parameter that only falls.
  settings.mu_strategy = MuStrategy::monotone;
  const MpccMethod method = settings.mpcc_method;
  context.print(5, concat("\nComplementarity by ", to_string(method)));
  const Mpcc mpcc{*nlp, examine, context, settings};
  Candidate found = method == MpccMethod::rho_mu || method == MpccMethod::mu_rho
                        ? solve_by_penalty(mpcc, start, manner.hasty)
                    : method == MpccMethod::homotopy
                        ? solve_by_homotopy(mpcc, start, manner.course, manner.ceiling)
                        : solve_reformulated(mpcc, std::move(start));

  nlp->absorb(found.point.x);
  ComplementarityResult pairs{method, found.verdict.largest_product,
                              nlp->worst_pair(found.point.x, context.comm).second};
  if (found.ending.solved()) {
    pairs.stationarity = found.kind;
    pairs.biactive_pairs = context.comm.sum<Index>(count(found.verdict.biactive));
    pairs.b_stationary = found.b_stationary;
  } else if (!found.diverges() && !pairs.worst_pair.empty()) {
    found.ending.message += concat("; the worst pair is ", pairs.worst_pair, ", with the product ",
                                   pairs.largest_product);
  }
  const bool is_held_back =
      gain_by_relaxing(mpcc, found.point) > 0.1 * std::abs(found.verdict.objective);
  found.point.resize(model.variables(), model.constraints());
  return {std::move(found), std::move(pairs), is_held_back};
}

}  // namespace tricycle::detail
