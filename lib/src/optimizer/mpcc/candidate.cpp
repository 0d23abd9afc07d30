#include "mpcc/candidate.hpp"

#include "mpcc/stationarity.hpp"

namespace tricycle::detail {

Candidate::Candidate(const Mpcc& mpcc, Run run) : Run(std::move(run)) {
  PairedNlp& nlp = mpcc.nlp;
  const Nlp::Shape& shape = nlp.shape();
  point.resize(nlp.variables(), nlp.constraints());
  Vector pull(nlp.variables());
  nlp.gradient(point.x, pull);
  Vector jacobian(shape.jacobian.size());
  nlp.jacobian(point.x, jacobian);
  for (int e = 0; e < count(jacobian); ++e)
    pull[shape.jacobian[e].column] += jacobian[e] * point.lambda[shape.jacobian[e].row];
  shape.variables.ghosts->sum(pull);

  // A method's own multipliers of these bounds include its penalty or its added rows.
  constexpr double kNear = 1e-2;
  for (const Pair& pair : nlp.pairs()) {
    for (const Side& side : {pair.y, pair.z}) {
      const int v = side.variable;
      const double range = shape.variables.upper[v] - shape.variables.lower[v];
      if (side.at(point.x) > std::min(kNear, range / 2 * std::abs(side.slope)) ||
          !std::isfinite(pull[v]))
        continue;
      (side.sign > 0 ? point.z_lower : point.z_upper)[v] = side.sign * pull[v];
      (side.sign > 0 ? point.z_upper : point.z_lower)[v] = 0;
    }
  }
  verdict = mpcc.examine(point);
  int conditions = static_cast<int>(conditions_met(verdict.biactive));
  mpcc.context.comm.reduce<int>({&conditions, 1}, Op::bits_and);
  kind = class_of(conditions);
  b_stationary = kind == Stationarity::strong;
  // A stand-in may be unbounded where the model is not.
  if (diverges() && verdict.pair_distance > mpcc.settings.constr_viol_tol)
    ending = {Status::failed, "the iterates run off, but are not complementary", Cause::runaway};
}

}  // namespace tricycle::detail
