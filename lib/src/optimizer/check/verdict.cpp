#include "check/verdict.hpp"

#include <array>

#include "check/rows.hpp"
#include "check/snapshot.hpp"
#include "core/text.hpp"

namespace tricycle::detail {
namespace {

/// The part of a sum of terms that rounding may account for.
constexpr double kRounding = 100 * kEpsilon;

void raise(double& largest, double value) {
  largest = std::isnan(value) ? HUGE_VAL : std::max(largest, value);
}

/// A variable or a row. Its multipliers push it up from its lower bound and down from its upper.
struct Quantity {
  double value, lower, upper;
  double terms;  ///< The size of what was added up to give the value.
  double up, down;
  double size = 1;  ///< As in Magnitudes, for the sides of pairs.
  /// The bound, 1 for the lower and -1 for the upper, at which a pair holds the quantity. Its
  /// multiplier may have either sign.
  double held = 0;

  [[nodiscard]] double distance(double side) const {
    return side > 0 ? value - lower : upper - value;
  }
  /// The change of the objective if it moved away from that bound by its size.
  [[nodiscard]] double pull(double side) const { return side * (up - down) * size; }
};

Quantity quantity_of(const Items& items, int i, double value, double terms, double up,
                     double down) {
  return {value,
          items.lower[i] > -kNoBound ? items.lower[i] : -HUGE_VAL,
          items.upper[i] < kNoBound ? items.upper[i] : HUGE_VAL,
          terms,
          up,
          down};
}

/// `terms` is the size, in the objective's units, of the terms that make up y's multiplier.
void weigh_pair(int condition, Quantity& y, double y_side, Quantity& z, double z_side, double terms,
                double tolerance, Verdict& verdict) {
  if (y.lower == y.upper || z.lower == z.upper) return;
  const double y_gap = std::abs(y.distance(y_side));
  const double z_gap = std::abs(z.distance(z_side));
  raise(verdict.largest_product, y_gap * z_gap);
  raise(verdict.pair_distance, std::min(y_gap, z_gap));

  // An interior method leaves a side about sqrt(mu) from a bound whose multiplier tends to zero.
  // It then has a multiplier of that size too, which a side that is really free has not.
  const auto is_active = [&](const Quantity& q, double side, double gap) {
    constexpr double kLeeway = 100;
    const double relative = gap / q.size;
    return relative <= tolerance || (relative <= kLeeway * tolerance &&
                                     relative * verdict.objective_size <= kLeeway * q.pull(side));
  };
  if (is_active(y, y_side, y_gap)) y.held = y_side;
  if (is_active(z, z_side, z_gap)) z.held = z_side;
  if (y.held == 0 || z.held == 0) return;
  const double noise = std::max(tolerance * verdict.objective_size, kRounding * terms);
  const auto multiplier = [&](const Quantity& q) {
    return std::abs(q.pull(q.held)) > noise ? q.held * (q.up - q.down) : 0;
  };
  verdict.biactive.push_back({condition, multiplier(y), multiplier(z)});
}

/// Gives the body of a row the bounds that its pair with y implies. Returns the side, 1 or -1, on
/// which the two are paired, or 0 if y has no bound that takes part.
double pair_up(const Quantity& y, Quantity& body) {
  const bool below =
      std::isfinite(y.lower) && (std::isfinite(body.lower) || !std::isfinite(body.upper));
  const bool above =
      std::isfinite(y.upper) && (std::isfinite(body.upper) || !std::isfinite(body.lower));
  // With both bounds in play, the pair is the one that the point comes closer to satisfying.
  const auto miss = [&](double side) {
    return std::max(std::min(y.distance(side), side * body.value), -side * body.value) +
           kRounding * y.distance(side);
  };
  const double side = below && (!above || miss(1) <= miss(-1)) ? 1 : -1;
  body.lower = above && (side < 0 || y.lower == y.upper) ? -HUGE_VAL : 0;
  body.upper = below && (side > 0 || y.lower == y.upper) ? HUGE_VAL : 0;
  return below || above ? side : 0;
}

/// Each product of a multiplier and its distance may be as large as `mu`.
void weigh_bounds(const Quantity& q, double mu, double tol, Verdict& verdict) {
  const double violation = std::max({-q.distance(1), -q.distance(-1), 0.0});
  raise(verdict.violation, violation);
  if (!(violation <= kRounding * q.terms)) raise(verdict.sure_violation, violation);
  for (const double side : {1.0, -1.0}) {
    const double multiplier = side > 0 ? q.up : q.down;
    if (multiplier == 0) continue;
    double distance = q.distance(side);
    if (q.held != 0) distance = std::min(distance, q.distance(q.held));
    if (q.lower != q.upper && (std::isinf(distance) || (multiplier < 0 && q.held == 0))) {
      raise(verdict.stationarity, std::abs(multiplier));
      raise(verdict.sure_stationarity, std::abs(multiplier));
      continue;
    }
    verdict.uncertainty += std::abs(multiplier * distance);
    // A quantity within the accuracy of the solve from its bound counts as being at it.
    if (q.lower != q.upper)
      raise(verdict.complementarity,
            std::abs(multiplier) * (distance - tol * std::max(1.0, q.terms)) - mu);
  }
}

}  // namespace

std::string Verdict::objection(Status status, const NlpOptions& options) const {
  const auto limit = [&](double optimal, double acceptable) {
    return status == Status::optimal ? optimal : std::max(optimal, acceptable);
  };
  const double most_violation = limit(options.constr_viol_tol, options.acceptable_constr_viol_tol);
  struct Test {
    const char* name;
    double value, limit;
  };
  const std::array<Test, 5> tests{
      {{"the violation", sure_violation, most_violation},
       {"the product of a pair", largest_product, options.mpcc_tol},
       {"the smaller side of a pair", pair_distance, most_violation},
       {"the dual infeasibility", sure_stationarity,
        limit(options.dual_inf_tol, options.acceptable_dual_inf_tol)},
       {"the complementarity", complementarity,
        std::max(limit(options.compl_inf_tol, options.acceptable_compl_inf_tol),
                 kRounding * std::abs(objective))}}};
  for (const Test& test : tests) {
    if (test.value > test.limit)
      return concat(test.name, " is ", test.value, ", above ", test.limit);
  }
  return {};
}

Examiner::Examiner(Nlp& model, const Complements& complements, const Context& context, In start)
    : model_(model),
      complements_(complements),
      context_(context),
      has_pairs_(context.comm.any(!complements.rows.empty() || !complements.variables.empty())),
      start_objective_(has_pairs_ ? context.comm.sum(model.objective(start)) : 0) {}

Verdict Examiner::operator()(Point point, double mu) const {
  const Communicator& comm = context_.comm;
  const Nlp::Shape& shape = model_.shape();
  point.resize(model_.variables(), model_.constraints());
  const Snapshot at(model_, std::move(point.x));
  Verdict verdict;
  verdict.objective = comm.sum(model_.objective(at.x));
  Vector gradient(at.x.size());
  model_.gradient(at.x, gradient);
  comm.agree(context_.failure);

  // The gradient of the Lagrangian without the bounds, and the sizes of its terms.
  Vector slopes(at.x.size());
  Vector terms(at.x.size());
  for (int v = 0; v < count(slopes); ++v) {
    if (!std::isfinite(gradient[v])) gradient[v] = 0;
    terms[v] = std::abs(slopes[v] = gradient[v]);
  }
  for (int e = 0; e < count(at.jacobian); ++e) {
    const auto [row, v] = shape.jacobian[e];
    slopes[v] += at.jacobian[e] * point.lambda[row];
    terms[v] += std::abs(at.jacobian[e] * point.lambda[row]);
  }
  shape.variables.ghosts->sum(slopes);
  shape.variables.ghosts->sum(terms);

  Recycled<Quantity> variables(at.x.size());
  Recycled<Quantity> rows(at.c.size());
  for (int v = 0; v < count(variables); ++v)
    variables[v] = quantity_of(shape.variables, v, at.x[v], std::abs(at.x[v]), point.z_lower[v],
                               point.z_upper[v]);
  for (int i = 0; i < count(rows); ++i)
    rows[i] = quantity_of(shape.constraints, i, at.c[i], at.terms[i],
                          std::max(-point.lambda[i], 0.0), std::max(point.lambda[i], 0.0));

  const double tol = context_.options.tol;
  if (has_pairs_) {
    const Magnitudes sizes(shape, at);
    double change = 0;
    for (int v = 0; v < count(variables); ++v)
      change += std::abs(gradient[v]) * (variables[v].size = sizes.variables[v]);
    // A large cost elsewhere in the model must not make a pair's multipliers look small.
    verdict.objective_size =
        std::min(1.0, comm.sum(change) + std::abs(start_objective_ - verdict.objective));
    int condition = 0;
    const auto weigh = [&](int v, double side, Quantity& other, double other_side) {
      weigh_pair(condition, variables[v], side, other, other_side, terms[v] * variables[v].size,
                 relative_tolerance(tol), verdict);
    };
    for (const auto [row, v] : complements_.rows) {
      rows[row].size = sizes.rows[row];
      if (const double side = pair_up(variables[v], rows[row]); side != 0)
        weigh(v, side, rows[row], side);
      ++condition;
    }
    for (const auto [first, second] : complements_.variables) {
      const auto side = [&](int v) { return std::isfinite(variables[v].lower) ? 1.0 : -1.0; };
      weigh(first, side(first), variables[second], side(second));
      ++condition;
    }
  }
  for (int i = 0; i < count(rows); ++i) {
    if (shape.constraints.owned[i] != 0) weigh_bounds(rows[i], mu, tol, verdict);
  }
  for (int v = 0; v < count(variables); ++v) {
    if (shape.variables.owned[v] == 0) continue;
    weigh_bounds(variables[v], mu, tol, verdict);
    const double residual = std::abs(slopes[v] - variables[v].up + variables[v].down);
    raise(verdict.stationarity, residual);
    raise(verdict.sure_stationarity, residual - kRounding * terms[v]);
    if ((residual - kRounding * terms[v]) * variables[v].size >
        relative_tolerance(tol) * std::max(verdict.objective_size, terms[v] * variables[v].size))
      verdict.is_balanced = false;
  }
  if (has_pairs_) verdict.is_balanced = comm.all(verdict.is_balanced);

  const std::array figures{&verdict.uncertainty,    &verdict.violation,
                           &verdict.stationarity,   &verdict.complementarity,
                           &verdict.sure_violation, &verdict.sure_stationarity,
                           &verdict.pair_distance,  &verdict.largest_product};
  std::array<double, figures.size()> all{};
  std::ranges::transform(figures, all.begin(), [](const double* figure) { return *figure; });
  comm.sum_and_max(all, 1);
  for (std::size_t k = 0; k < all.size(); ++k) *figures[k] = all[k];
  verdict.uncertainty += kRounding * std::abs(verdict.objective);
  return verdict;
}

}  // namespace tricycle::detail
