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
  Reformulation problem(mpcc.nlp, mpcc.context.comm, settings.mpcc_method, settings.mpcc_epsilon);
  start.resize(problem.variables(), problem.constraints());
  Run run = solve_nlp(problem, mpcc.context, settings, start);
  // A local minimum of the products is no proof that the model is infeasible.
  if (run.ending.status == Status::infeasible)
    run.ending = {Status::failed, "no complementary point was found", Cause::restoration};
  return finish(mpcc, std::move(run));
}

}  // namespace

PairedRun solve_mpcc(Nlp& model, const Complements& complements, const Examiner& examine,
                     Context& context, Settings settings, Point start) {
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
                        ? solve_by_penalty(mpcc, start)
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
  found.point.resize(model.variables(), model.constraints());
  return {std::move(found), std::move(pairs)};
}

}  // namespace tricycle::detail
