#include "check/snapshot.hpp"

#include "core/vectors.hpp"

namespace tricycle::detail {

Snapshot::Snapshot(Nlp& model, Vector point)
    : x(std::move(point)),
      c(model.constraints()),
      jacobian(model.shape().jacobian.size()),
      terms(c.size(), 0),
      norms(c.size(), 0) {
  const Nlp::Shape& shape = model.shape();
  model.constraints(x, c);
  shape.constraints.share_sums(c);
  model.jacobian(x, jacobian);
  if (!all_finite(jacobian))
    std::ranges::replace_if(
        jacobian, [](double value) { return !std::isfinite(value); }, 0);
  Vector moves(x.size());
  for (int v = 0; v < count(x); ++v)
    moves[v] = shape.variables.lower[v] != shape.variables.upper[v] ? 1 : 0;
  for_each_run(shape.jacobian, [&](int row, auto for_each_entry) {
    double size = 0;
    double norm = 0;
    for_each_entry([&](int e, int v) {
      size += std::abs(jacobian[e] * x[v]);
      norm += std::abs(jacobian[e]) * moves[v];
    });
    terms[row] += size;
    norms[row] += norm;
  });
  shape.constraints.share_sums(terms);
  shape.constraints.share_sums(norms);
  for (int row = 0; row < count(c); ++row) terms[row] += shape.constraints.datum(row, c[row]);
}

Magnitudes::Magnitudes(const Nlp::Shape& shape, const Snapshot& at)
    : variables(at.x.size(), 0), rows(at.c.size(), 0) {
  Vector leverage(at.x.size(), 0);
  for (int e = 0; e < count(at.jacobian); ++e) {
    const auto [row, v] = shape.jacobian[e];
    if (shape.constraints.datum(row, at.c[row]) > kNextToZero * at.norms[row])
      leverage[v] = std::max(leverage[v], std::abs(at.jacobian[e]) / at.terms[row]);
  }
  shape.variables.share_maxima(leverage);
  for (int v = 0; v < count(variables); ++v) {
    const double bound = shape.variables.datum(v, at.x[v]);
    const double range = shape.variables.upper[v] - shape.variables.lower[v];
    double hint = leverage[v] > 0 ? 1 / leverage[v] : bound > kNextToZero ? bound : 1;
    if (range > 0) hint = std::min(hint, range);
    variables[v] = std::abs(at.x[v]) >= 1e-2 * hint ? std::abs(at.x[v]) : hint;
  }
  for (int e = 0; e < count(at.jacobian); ++e)
    rows[shape.jacobian[e].row] += std::abs(at.jacobian[e]) * variables[shape.jacobian[e].column];
  shape.constraints.share_sums(rows);
  for (double& size : rows) size = size > 0 ? size : 1;
}

}  // namespace tricycle::detail
