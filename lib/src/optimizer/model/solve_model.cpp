#include "model/solve_model.hpp"

#include "ipm/guarded_nlp.hpp"
#include "ipm/nlp_options.hpp"
#include "model/checked_solve.hpp"
#include "model/rescaled_nlp.hpp"

namespace tricycle::detail {
namespace {

/// As solve_checked, with the objective's sense reversed.
CheckedResult solve_reversed(Nlp& model, const Complements& complements, Context& context,
                             const Point& start) {
  context.options.obj_scaling_factor *= -1;
  Magnitudes units;
  units.variables.assign(model.variables(), 1);
  units.rows.assign(model.constraints(), 1);
  units.objective = -1;
  RescaledNlp reversed(model, std::move(units));
  CheckedResult outcome = solve_checked(reversed, complements, context, reversed.enter(start));
  outcome.point = reversed.leave(std::move(outcome.point));
  outcome.verdict.objective *= -1;
  return outcome;
}

}  // namespace

NlpResult solve_model(const Communicator& comm, Nlp& model, const Complements& complements,
                      NlpOptions options, KktCache& cache, Point& point) {
  OptionTable table;
  bind(options, table);
  table.require_valid_and_same(comm);

  Context context(comm, options, cache);
  GuardedNlp guarded(model, context);
  CheckedResult outcome = options.obj_scaling_factor > 0
                              ? solve_checked(guarded, complements, context, point)
                              : solve_reversed(guarded, complements, context, point);
  context.finish_clocks();

  NlpResult& result = context.result;
  const Verdict& verdict = outcome.verdict;
  result.status = outcome.ending.status;
  result.message = std::move(outcome.ending.message);
  result.objective = model.shape().sense * verdict.objective;
  result.primal_infeasibility = verdict.absolute.feasibility;
  result.dual_infeasibility = verdict.absolute.stationarity;
  result.complementarity_error =
      std::max(verdict.absolute.complementarity, verdict.largest_product);
  result.dependent_constraints = std::move(outcome.dependent_constraints);
  result.complementarity = std::move(outcome.complementarity);
  point = std::move(outcome.point);
  return std::move(result);
}

}  // namespace tricycle::detail
