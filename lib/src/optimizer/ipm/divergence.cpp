#include "ipm/divergence.hpp"

#include "core/vectors.hpp"

namespace tricycle::detail {
namespace {

constexpr double kSuspiciousGrowth = 1e6;
constexpr double kEndlessFall = 1e20;
/// The relative accuracy that is expected of a step.
constexpr double kAccuracy = 1e-12;
/// Huge iterates that are no witness get this many steps to come back, or to become one.
constexpr int kMostStepsBeyond = 10;

}  // namespace

std::optional<Ending> DivergenceWatch::ending_at(Iterate& iterate, const Vector& step,
                                                 const Errors& errors) {
  const double far = settings_.diverging_iterates_tol;
  const bool is_lowest = iterate.objective < lowest_objective_;
  const bool feasible = errors.unscaled_violation <= settings_.constr_viol_tol;
  if (is_lowest && (next_look_ == 0 || feasible)) lowest_objective_ = iterate.objective;
  if (next_look_ == 0) {
    start_ = iterate.x;
    next_look_ = kSuspiciousGrowth * std::max(1.0, errors.largest_x);
    endless_fall_ = -std::max(kEndlessFall, far) * std::max(1.0, std::abs(iterate.objective));
    return std::nullopt;
  }
  const bool beyond =
      errors.largest_x > far && comm_.max(norm_inf(unbounded_part(iterate.x))) > far;
  const auto falls_freely = [&] {
    Vector way(start_.size());
    std::ranges::transform(iterate.x, start_, way.begin(), std::minus());
    const Vector& gradient = barrier_.gradient();
    return comm_.sum(dot(gradient, unbounded_part(way)) - dot(gradient, way) / 2) < 0;
  };
  if (is_lowest && (beyond || (iterate.objective < endless_fall_ && falls_freely())) &&
      (feasible || is_feasible(iterate)))
    return diverging();
  if (errors.largest_x >= next_look_) {
    next_look_ = 1.5 * errors.largest_x;
    if (is_lowest && follow_ray(iterate, step)) return diverging();
  }
  steps_beyond_ = beyond ? steps_beyond_ + 1 : 0;
  if (steps_beyond_ <= kMostStepsBeyond) return std::nullopt;
  return Ending{Status::failed, "the iterates run off, but not as feasible points that descend",
                Cause::runaway};
}

Vector DivergenceWatch::unbounded_part(const Vector& vector) const {
  const Items& variables = barrier_.nlp().shape().variables;
  Vector part(vector.size(), 0);
  for (int v = 0; v < model_variables_; ++v) {
    if (std::isinf((vector[v] > 0 ? variables.upper : variables.lower)[v])) part[v] = vector[v];
  }
  return part;
}

bool DivergenceWatch::is_feasible(const Iterate& iterate) const {
  const Nlp::Shape& shape = barrier_.nlp().shape();
  Vector terms(iterate.c.size(), 0);
  for (int e = 0; e < count(shape.jacobian); ++e)
    terms[shape.jacobian[e].row] +=
        std::abs(barrier_.jacobian()[e] * iterate.x[shape.jacobian[e].column]);
  shape.constraints.ghosts->sum(terms);
  bool feasible = true;
  for (int row = 0; row < count(terms); ++row) {
    const double violation = origins_.violation(shape.variables, iterate, row);
    feasible = feasible && violation <= settings_.tol + kAccuracy * terms[row];
  }
  return comm_.all(feasible);
}

bool DivergenceWatch::follow_ray(Iterate& iterate, const Vector& step) {
  const double largest = comm_.max(norm_inf(unbounded_part(step)));
  if (largest == 0) return false;
  const double length = 2 * settings_.diverging_iterates_tol / largest;
  Iterate far = iterate;
  for (int v = 0; v < count(step); ++v) {
    if (std::abs(step[v]) > kAccuracy * largest) far.x[v] += length * step[v];
  }
  for (const Bound& bound : barrier_.bounds()) {
    if (bound.slack(far.x) <= 0) far.x[bound.variable] = iterate.x[bound.variable];
  }
  barrier_.nlp().shape().variables.ghosts->fill(far.x);
  const double fall = -length * comm_.sum(dot(barrier_.gradient(), step));
  if (!(fall > 0) || !barrier_.evaluate(far) || far.objective > iterate.objective - fall / 2 ||
      !is_feasible(far))
    return false;
  iterate = std::move(far);
  return true;
}

}  // namespace tricycle::detail
