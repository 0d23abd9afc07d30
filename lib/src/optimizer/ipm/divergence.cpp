#include "ipm/divergence.hpp"

#include "core/vectors.hpp"

namespace tricycle::detail {
namespace {

constexpr double kSuspiciousGrowth = 1e6;
constexpr double kEndlessFall = 1e20;
/// The relative accuracy that is expected of a step.
constexpr double kAccuracy = 1e-12;

}  // namespace

bool DivergenceWatch::diverges(Iterate& iterate, const Direction& last, const Errors& errors) {
  const NlpOptions& options = context_.options;
  if (errors.largest_x > options.diverging_iterates_tol) return true;
  if (next_look_ == 0) {
    next_look_ = kSuspiciousGrowth * std::max(1.0, errors.largest_x);
    lowest_objective_ = -std::max(kEndlessFall, options.diverging_iterates_tol) *
                        std::max(1.0, std::abs(iterate.objective));
  }
  if (iterate.objective < lowest_objective_ && errors.unscaled_violation <= options.constr_viol_tol)
    return true;
  if (errors.largest_x < next_look_) return false;
  next_look_ = 1.5 * errors.largest_x;
  return follow_ray(iterate, last.x);
}

bool DivergenceWatch::follow_ray(Iterate& iterate, const Vector& step) {
  const Communicator& comm = context_.comm;
  const double largest = comm.max(norm_inf(step));
  if (largest == 0 || comm.any(step.size() != iterate.x.size())) return false;
  const double length = 2 * context_.options.diverging_iterates_tol / largest;
  Iterate far = iterate;
  for (int v = 0; v < count(step); ++v) {
    if (std::abs(step[v]) > kAccuracy * largest) far.x[v] += length * step[v];
  }
  for (const Bound& bound : barrier_.bounds()) {
    if (bound.slack(far.x) <= 0) far.x[bound.variable] = iterate.x[bound.variable];
  }
  const Nlp::Shape& shape = barrier_.nlp().shape();
  shape.variables.ghosts->fill(far.x);
  const double fall = -length * comm.sum(dot(barrier_.gradient(), step));
  if (!(fall > 0) || !barrier_.evaluate(far) || far.objective > iterate.objective - fall / 2)
    return false;

  Vector terms(far.c.size(), 0);
  for (int e = 0; e < count(shape.jacobian); ++e)
    terms[shape.jacobian[e].row] +=
        std::abs(barrier_.jacobian()[e] * far.x[shape.jacobian[e].column]);
  shape.constraints.ghosts->sum(terms);
  bool feasible = true;
  for (int row = 0; row < count(terms); ++row)
    feasible = feasible && std::abs(far.c[row]) <= context_.options.tol + kAccuracy * terms[row];
  if (!comm.all(feasible)) return false;
  iterate = std::move(far);
  return true;
}

}  // namespace tricycle::detail
