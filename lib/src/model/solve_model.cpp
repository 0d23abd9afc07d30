#include "model/solve_model.hpp"

#include "ipm/guarded_nlp.hpp"
#include "ipm/interior_point.hpp"
#include "ipm/nlp_options.hpp"
#include "mpcc/mpcc.hpp"

namespace tricycle::detail {

NlpResult solve_model(const Communicator& comm, Nlp& model, const Complements& complements,
                      NlpOptions options, KktCache& cache, Point& point) {
  OptionTable table;
  bind(options, table);
  table.require_valid_and_same(comm);

  Context context(comm, options, cache);
  GuardedNlp guarded(model, context);
  const bool paired = comm.any(!complements.rows.empty() || !complements.variables.empty());
  const Ending ending = paired ? solve_mpcc(guarded, complements, context, point)
                               : solve_nlp(guarded, context, point);
  const Assessment assessment = assess(guarded, context, point.x);
  context.finish_clocks();

  NlpResult& result = context.result;
  result.status = ending.status;
  result.message = ending.message;
  result.objective = model.shape().sense * assessment.objective;
  result.primal_infeasibility = assessment.violation;
  return std::move(result);
}

}  // namespace tricycle::detail
