#include "ipm/doubt.hpp"

#include <array>

#include "check/rows.hpp"
#include "core/text.hpp"
#include "core/vectors.hpp"

namespace tricycle::detail {

std::string Doubt::reason() const {
  if (!rows.empty()) return "some rows are violated for the size of their terms: " + rows;
  return concat("the objective may be off by ", change,
                owed > change / 2 ? ", which it owes to relaxed bounds" : "");
}

Doubt doubt_about(const Iterate& iterate, double mu, double tol, double fall,
                  const StandardForm& form, const Barrier& barrier, Newton& newton,
                  const Context& context) {
  const Communicator& comm = context.comm;
  const Vector& x = iterate.x;
  const Vector& gradient = barrier.gradient();
  Doubt doubt{.rows = doubtful_rows(form.inner(), comm, tol, form.unscaled(x))};
  // The rows of a square system leave the objective no say.
  if ((barrier.freedom() == 0 && !newton.events().met_dependence) ||
      comm.max(norm_inf(gradient)) == 0)
    return doubt;

  std::array<double, 7> all{};
  auto& [predicted, gained, owed, linear_terms, quadratic_terms, row_terms, slope] = all;
  if (const std::optional<Vector> step = newton.step_to_solution(iterate, mu))
    predicted = dot(gradient, *step);
  for (int b = 0; b < count(iterate.z); ++b) {
    const Bound& bound = barrier.bounds()[b];
    owed += iterate.z[b] * std::max(0.0, bound.sign * (bound.given - x[bound.variable]));
  }
  for (int v = 0; v < count(x); ++v) {
    linear_terms += std::abs(gradient[v] * x[v]);
    slope = std::max(slope, std::abs(barrier.dual_residual()[v] * x[v]));
  }
  for (int e = 0; e < count(barrier.hessian()); ++e) {
    const auto [i, j] = form.shape().hessian[e];
    quadratic_terms += std::abs(barrier.hessian()[e] * x[i] * x[j]);
  }
  for (int row = 0; row < count(iterate.lambda); ++row) {
    row_terms += std::abs(iterate.lambda[row]) * barrier.row_terms()[row];
    gained += iterate.lambda[row] * iterate.c[row];
  }
  comm.sum_and_max(all, 6);

  constexpr double kRounding = 100 * kEpsilon;
  const double unit = 1 / form.objective_scale();
  const double objective = unit * std::abs(iterate.objective);
  doubt.owed = unit * owed;
  doubt.rise = unit * (owed + std::abs(gained));
  doubt.change = unit * (std::max(std::abs(predicted), std::abs(gained)) + owed +
                         std::max(0.0, slope - kRounding * quadratic_terms));
  // An objective of zero has no digits to get right. It must only be small, beside 1 and beside
  // the values that it can take.
  const double zero =
      10 * tol * std::min(1.0, unit * (fall + linear_terms + quadratic_terms + row_terms));
  doubt.limit = std::max({relative_tolerance(tol) / 10 * objective, zero - objective,
                          unit * (kRounding * linear_terms + 4 * kEpsilon * row_terms)});
  doubt.vanishes = objective <= std::max(zero, 10 * doubt.limit);
  return doubt;
}

}  // namespace tricycle::detail
