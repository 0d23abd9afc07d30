#include "ipm/magnitudes.hpp"

#include <array>
#include <cmath>

#include "core/vectors.hpp"

namespace tricycle::detail {
namespace {

/// A bound or a right-hand side below this stands for zero, as in x >= 1e-20 under a logarithm.
constexpr double kSmallestDatum = 1e-12;
/// Sizes are handed on through this many rows in succession.
constexpr int kRounds = 2;

bool is_near_one(double size, double factor) {
  return !std::isnormal(size) || (size < factor && size > 1 / factor);
}

double unit_for(double size) {
  if (is_near_one(size, Magnitudes::kOrdinary)) return 1;
  return std::exp2(std::round(std::log2(std::clamp(size, 1e-30, 1e30))));
}

/// A hint is rough, and gives a size only to a value that is next to nothing beside it.
double size_from(double value, double hint) {
  constexpr double kNextToNothing = 1e-2;
  return std::abs(value) >= kNextToNothing * hint ? std::abs(value) : hint;
}

/// The larger of an item's finite bounds in size; 0 if there is none.
double datum_of(const Items& items, int i) {
  double datum = 0;
  for (const double bound : {std::abs(items.lower[i]), std::abs(items.upper[i])}) {
    if (bound >= kSmallestDatum && bound < kNoBound) datum = std::max(datum, bound);
  }
  return datum;
}

void share_sums(const Items& items, Vector& values) {
  items.ghosts->sum(values);
  items.ghosts->fill(values);
}

void share_maxima(const Items& items, Vector& values) {
  items.ghosts->max(values);
  items.ghosts->fill(values);
}

/// For each row, its right-hand side plus the sum of |derivative| * size.
Vector sums_of_terms(const Nlp::Shape& shape, const Snapshot& at, const Vector& sizes) {
  Vector sums(shape.constraints.size(), 0);
  for (int row = 0; row < count(sums); ++row) {
    // Only the nearer bound counts, for the other may be a mere stand-in for infinity.
    const double lower = shape.constraints.lower[row];
    const double upper = shape.constraints.upper[row];
    const double nearer = std::abs(at.c[row] - lower <= upper - at.c[row] ? lower : upper);
    if (shape.constraints.owned[row] != 0 && nearer < kNoBound) sums[row] = nearer;
  }
  for (int e = 0; e < count(at.jacobian); ++e)
    sums[shape.jacobian[e].row] += std::abs(at.jacobian[e]) * sizes[shape.jacobian[e].column];
  share_sums(shape.constraints, sums);
  return sums;
}

/// The size, up to 1, that the model's data suggest for each variable; 0 where they suggest none.
/// A row suggests the step that would outweigh all its terms, and the least such step counts.
Vector hinted_sizes(const Nlp::Shape& shape, const Snapshot& at) {
  const Items& variables = shape.variables;
  Vector hints(variables.size());
  for (int v = 0; v < count(hints); ++v) hints[v] = std::min(1.0, datum_of(variables, v));
  Vector sizes(hints.size());
  Vector leverage(hints.size(), 0);
  Vector has_data(shape.constraints.size());
  for (int row = 0; row < count(has_data); ++row) has_data[row] = datum_of(shape.constraints, row);
  for (int round = 0; round < kRounds; ++round) {
    for (int v = 0; v < count(hints); ++v) sizes[v] = size_from(at.x[v], hints[v]);
    const Vector rows = sums_of_terms(shape, at, sizes);
    for (int e = 0; e < count(at.jacobian); ++e) {
      const auto [row, v] = shape.jacobian[e];
      if (hints[v] > 0 && at.jacobian[e] != 0) has_data[row] = 1;
    }
    share_maxima(shape.constraints, has_data);
    for (int e = 0; e < count(at.jacobian); ++e) {
      const auto [row, v] = shape.jacobian[e];
      if (has_data[row] != 0 && rows[row] > 0)
        leverage[v] = std::max(leverage[v], std::abs(at.jacobian[e]) / rows[row]);
    }
    share_maxima(variables, leverage);
    for (int v = 0; v < count(hints); ++v) {
      if (leverage[v] > 0 && variables.lower[v] != variables.upper[v])
        hints[v] = std::max(hints[v], std::min(1.0, 1 / leverage[v]));
    }
  }
  return hints;
}

/// Raises the size of each variable that appears only linearly to the least step that would matter
/// to one of its rows. For other variables a small derivative may only be a passing accident.
void raise_to_reach(const Nlp::Shape& shape, const Snapshot& at, Vector& sizes) {
  const Items& variables = shape.variables;
  Vector values(at.x.size());
  for (int v = 0; v < count(values); ++v) values[v] = std::abs(at.x[v]);
  const Vector rows = sums_of_terms(shape, at, values);
  Vector& leverage = values;
  std::ranges::fill(leverage, 0);
  for (int e = 0; e < count(at.jacobian); ++e) {
    const auto [row, v] = shape.jacobian[e];
    if (rows[row] > 0) leverage[v] = std::max(leverage[v], std::abs(at.jacobian[e]) / rows[row]);
  }
  for (const auto [i, j] : shape.hessian) leverage[i] = leverage[j] = HUGE_VAL;
  share_maxima(variables, leverage);
  for (int v = 0; v < count(sizes); ++v) {
    if (leverage[v] == 0) continue;
    const double range = variables.upper[v] - variables.lower[v];
    sizes[v] = std::max(sizes[v], std::min(1 / leverage[v], range));
  }
}

}  // namespace

Snapshot::Snapshot(Nlp& model, const Communicator& comm, const Vector& point, double weight,
                   In lambda)
    : x(point),
      objective(comm.sum(model.objective(point))),
      c(model.constraints()),
      gradient(model.variables()),
      jacobian(model.shape().jacobian.size()),
      hessian(model.shape().hessian.size()),
      curvature(model.variables(), 0) {
  const Nlp::Shape& shape = model.shape();
  model.constraints(x, c);
  share_sums(shape.constraints, c);
  model.gradient(x, gradient);
  share_sums(shape.variables, gradient);
  model.jacobian(x, jacobian);
  model.hessian(x, weight, lambda, hessian);

  const auto clean = [&](double& value, int v) {
    if (std::isfinite(value)) return;
    value = 0;
    if (x[v] != shape.variables.lower[v] && x[v] != shape.variables.upper[v]) finite = false;
  };
  for (int v = 0; v < count(gradient); ++v) clean(gradient[v], v);
  for (int e = 0; e < count(jacobian); ++e) clean(jacobian[e], shape.jacobian[e].column);
  for (int e = 0; e < count(hessian); ++e) {
    if (!std::isfinite(hessian[e])) hessian[e] = 0;
    const auto [i, j] = shape.hessian[e];
    if (i == j) curvature[i] += hessian[e];
  }
  share_sums(shape.variables, curvature);
  finite = comm.all(finite && std::isfinite(objective) && all_finite(c) && all_finite(x));
}

Magnitudes::Magnitudes(const Nlp::Shape& shape, const Snapshot& at, const Communicator& comm)
    : variables(hinted_sizes(shape, at)) {
  const auto is_fixed = [&](int v) { return shape.variables.lower[v] == shape.variables.upper[v]; };
  for (int v = 0; v < count(variables); ++v) {
    const double least = is_fixed(v) ? 0 : variables[v] > 0 ? variables[v] : 1;
    variables[v] = size_from(at.x[v], least);
  }
  raise_to_reach(shape, at, variables);
  rows = sums_of_terms(shape, at, variables);

  // Curvature can be huge close to a bound, as that of x log x is, and says little about a step of
  // the variable's whole size. That part counts only up to 1.
  std::array<double, 2> sums{};
  auto& [certain, doubtful] = sums;
  for (int v = 0; v < count(variables); ++v) {
    if (shape.variables.owned[v] != 0 && !is_fixed(v))
      certain += std::abs(at.gradient[v]) * variables[v];
  }
  for (int e = 0; e < count(at.hessian); ++e) {
    const auto [i, j] = shape.hessian[e];
    if (is_fixed(i) || is_fixed(j)) continue;
    certain += std::abs(at.hessian[e] * at.x[i] * at.x[j]);
    doubtful += std::abs(at.hessian[e]) * variables[i] * variables[j];
  }
  comm.reduce<double>(sums, Op::sum);
  objective = certain + std::min(1.0, doubtful);
}

bool Magnitudes::are_ordinary(const Communicator& comm, double factor) const {
  const auto is_ordinary = [&](double size) { return is_near_one(size, factor); };
  return comm.all(is_ordinary(objective) && std::ranges::all_of(variables, is_ordinary) &&
                  std::ranges::all_of(rows, is_ordinary));
}

Magnitudes Magnitudes::as_units() const {
  Magnitudes units = *this;
  for (double& size : units.variables) size = unit_for(size);
  for (double& size : units.rows) size = unit_for(size);
  units.objective = unit_for(objective);
  return units;
}

}  // namespace tricycle::detail
