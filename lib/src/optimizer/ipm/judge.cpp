#include "ipm/judge.hpp"

#include <array>
#include <limits>

#include "core/text.hpp"

namespace tricycle::detail {
namespace {

/// The part of a sum of terms that rounding may account for.
constexpr double kRounding = 100 * std::numeric_limits<double>::epsilon();

/// The relative figures have to meet only the square root of `tol`. They are there to catch a point
/// that is wrong in its leading digits, and the magnitudes are rough.
double relative_tolerance(double tol) {
  return std::sqrt(std::max(tol, 1e-8));
}

void raise(double& largest, double value) {
  largest = std::max(largest, value);
}

/// An error against a size. Without a size there is nothing to compare it with.
double ratio(double error, double size) {
  return size > 0 ? error / size : 0;
}

/// A variable or a row. Its multipliers push it up from its lower bound and down from its upper.
struct Quantity {
  double value, lower, upper, size;
  double up, down;
  /// The bound, 1 for the lower and -1 for the upper, at which a pair holds the quantity. Its
  /// multiplier may have either sign.
  double held = 0;

  [[nodiscard]] double distance(double side) const {
    return side > 0 ? value - lower : upper - value;
  }
  [[nodiscard]] double violation() const {
    return std::isnan(value) ? HUGE_VAL : std::max({lower - value, value - upper, 0.0});
  }
};

Quantity quantity_of(const Items& items, int i, double value, double size, double up, double down) {
  return {value,
          items.lower[i] > -kNoBound ? items.lower[i] : -HUGE_VAL,
          items.upper[i] < kNoBound ? items.upper[i] : HUGE_VAL,
          size,
          up,
          down};
}

/// weight * gradient + J^T lambda, and the sum of the sizes of its terms.
struct Slopes {
  Slopes(const Nlp::Shape& shape, const Snapshot& at, double weight, const Vector& lambda)
      : values(at.x.size(), 0), terms(at.x.size(), 0) {
    for (int e = 0; e < count(at.jacobian); ++e) {
      const auto [row, v] = shape.jacobian[e];
      values[v] += at.jacobian[e] * lambda[row];
      terms[v] += std::abs(at.jacobian[e] * lambda[row]);
    }
    shape.variables.ghosts->sum(values);
    shape.variables.ghosts->sum(terms);
    for (int v = 0; v < count(values); ++v) {
      values[v] += weight * at.gradient[v];
      terms[v] += std::abs(weight * at.gradient[v]);
    }
  }

  Vector values, terms;
};

/// How far a variable with this slope would go: its own size, or a Newton step if that is longer.
double likely_step(const Quantity& variable, double slope, double curvature) {
  const double newton = curvature > 0 ? std::abs(slope) / curvature : 0;
  const double room = std::max(0.0, variable.distance(slope));
  return std::max(variable.size, std::min(newton, room));
}

/// One judgement in the making.
class Examination {
 public:
  Examination(const Nlp::Shape& shape, const Snapshot& at, const Point& point, double tol,
              Verdict& verdict)
      : shape_(shape),
        at_(at),
        point_(point),
        slopes_(shape, at, 1, point.lambda),
        tol_(tol),
        tolerance_(relative_tolerance(tol)),
        verdict_(verdict) {}

  void weigh_pairs(const Complements& complements) {
    if (complements.rows.empty() && complements.variables.empty()) return;
    held_variables_.assign(at_.x.size(), 0);
    paired_rows_.assign(at_.c.size(), -1);
    int condition = 0;
    for (const auto [row, variable] : complements.rows) weigh_row_pair(condition++, row, variable);
    for (const auto [first, second] : complements.variables) {
      Quantity y = variable(first);
      Quantity z = variable(second);
      const auto side = [](const Quantity& q) { return std::isfinite(q.lower) ? 1.0 : -1.0; };
      weigh_pair(condition++, y, side(y), z, side(z), slopes_.terms[first] * y.size);
      held_variables_[first] = y.held;
      held_variables_[second] = z.held;
    }
  }

  /// `bends` adds to the size of each row when its violation is judged.
  void weigh_rows(const Vector& bends, double mu) {
    for (int i = 0; i < count(at_.c); ++i) {
      if (shape_.constraints.owned[i] == 0) continue;
      const bool paired = !paired_rows_.empty() && paired_rows_[i] >= 0;
      const Quantity q = paired ? bodies_[paired_rows_[i]] : row(i);
      raise(verdict_.relative.feasibility, ratio(q.violation(), q.size + bends[i]));
      weigh_bounds(q, mu);
    }
  }

  void weigh_variables(double mu) {
    for (int v = 0; v < count(at_.x); ++v) {
      if (shape_.variables.owned[v] == 0) continue;
      const Quantity q = variable(v);
      raise(verdict_.relative.feasibility, ratio(q.violation(), q.size));
      weigh_bounds(q, mu);
      const double residual = slopes_.values[v] - q.up + q.down;
      raise(verdict_.absolute.stationarity, std::isnan(residual) ? HUGE_VAL : std::abs(residual));
      if (q.lower == q.upper) continue;
      const double step = likely_step(q, residual, at_.curvature[v]);
      const double gain = (std::abs(residual) - kRounding * slopes_.terms[v]) * step;
      raise(verdict_.relative.stationarity, ratio(gain, verdict_.sizes.objective));
      if (gain > tolerance_ * verdict_.sizes.objective) verdict_.sizes.variables[v] = step;
    }
  }

  /// How much the objective has gained, on balance, by going beyond relaxed bounds.
  [[nodiscard]] double gained() const { return gained_; }
  /// The change in the objective that goes with the residuals of the equalities. Nearly dependent
  /// rows have huge multipliers, which can make it large when the residuals are not.
  [[nodiscard]] double bought() const { return bought_; }
  /// How much the objective would gain if everything that has a multiplier moved to its bound.
  [[nodiscard]] double gap() const { return gap_; }

 private:
  [[nodiscard]] Quantity variable(int v) const {
    Quantity q = quantity_of(shape_.variables, v, at_.x[v], verdict_.sizes.variables[v],
                             point_.z_lower[v], point_.z_upper[v]);
    if (!held_variables_.empty()) q.held = held_variables_[v];
    return q;
  }

  [[nodiscard]] Quantity row(int i) const {
    const double lambda = point_.lambda[i];
    return quantity_of(shape_.constraints, i, at_.c[i], verdict_.sizes.rows[i],
                       std::max(-lambda, 0.0), std::max(lambda, 0.0));
  }

  void weigh_row_pair(int condition, int i, int v) {
    Quantity y = variable(v);
    Quantity body = row(i);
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
    if (below || above) weigh_pair(condition, y, side, body, side, slopes_.terms[v] * y.size);
    if (y.held != 0) held_variables_[v] = y.held;
    paired_rows_[i] = count(bodies_);
    bodies_.push_back(body);
  }

  /// `terms` is the size, in the objective's units, of the terms that make up y's multiplier.
  void weigh_pair(int condition, Quantity& y, double y_side, Quantity& z, double z_side,
                  double terms) {
    if (y.lower == y.upper || z.lower == z.upper) return;
    const double y_gap = std::abs(y.distance(y_side));
    const double z_gap = std::abs(z.distance(z_side));
    raise(verdict_.largest_product, y_gap * z_gap);
    raise(verdict_.absolute.pair_distance, std::min(y_gap, z_gap));
    raise(verdict_.relative.pair_distance, std::min(ratio(y_gap, y.size), ratio(z_gap, z.size)));

    // A cost elsewhere in the model must not make this pair's multipliers look small.
    const double scale = std::min(1.0, verdict_.sizes.objective);
    const auto pull = [&](const Quantity& q, double side) {
      return side * (q.up - q.down) * q.size;
    };
    // An interior method leaves a side about sqrt(mu) from a bound whose multiplier tends to zero.
    // It then has a multiplier of that size too, which a side that is really free has not.
    const auto is_active = [&](const Quantity& q, double side, double gap) {
      constexpr double kLeeway = 100;
      const double relative = ratio(gap, q.size);
      return relative <= tolerance_ ||
             (relative <= kLeeway * tolerance_ && relative * scale <= kLeeway * pull(q, side));
    };
    if (is_active(y, y_side, y_gap)) y.held = y_side;
    if (is_active(z, z_side, z_gap)) z.held = z_side;
    if (y.held == 0 || z.held == 0) return;
    const double noise = std::max(tolerance_ * scale, kRounding * terms);
    const auto multiplier = [&](const Quantity& q) {
      return std::abs(pull(q, q.held)) > noise ? q.held * (q.up - q.down) : 0;
    };
    verdict_.biactive.push_back({condition, multiplier(y), multiplier(z)});
  }

  /// Each product of a multiplier and its distance may be as large as `mu`.
  void weigh_bounds(const Quantity& q, double mu) {
    raise(verdict_.absolute.feasibility, q.violation());
    const double objective = verdict_.sizes.objective;
    for (const double side : {1.0, -1.0}) {
      const double multiplier = side > 0 ? q.up : q.down;
      if (multiplier == 0) continue;
      if (q.lower == q.upper) {
        verdict_.uncertainty += std::abs(multiplier) * q.violation();
        bought_ += multiplier * q.distance(side);
        continue;
      }
      double distance = q.distance(side);
      if (q.held != 0 && q.distance(q.held) < distance) distance = q.distance(q.held);
      if (std::isinf(distance) || (multiplier < 0 && q.held == 0)) {
        raise(verdict_.absolute.stationarity, std::abs(multiplier));
        raise(verdict_.relative.stationarity, ratio(std::abs(multiplier) * q.size, objective));
        continue;
      }
      // A quantity within the accuracy of the solve from its bound counts as being at it.
      const auto excess = [&](double size) {
        return std::abs(multiplier) * (distance - tol_ * size) - mu;
      };
      raise(verdict_.absolute.complementarity, excess(std::max(1.0, q.size)));
      raise(verdict_.relative.complementarity, ratio(excess(q.size), objective));
      gap_ += std::max(0.0, excess(q.size));
      verdict_.uncertainty += std::abs(multiplier * distance);
      gained_ -= std::abs(multiplier) * distance;
    }
  }

  const Nlp::Shape& shape_;
  const Snapshot& at_;
  const Point& point_;
  Slopes slopes_;
  double tol_, tolerance_;
  double gained_ = 0;
  double bought_ = 0;
  double gap_ = 0;
  Verdict& verdict_;
  Vector held_variables_;
  std::vector<int> paired_rows_;  ///< For each row, its place in bodies_, or -1.
  std::vector<Quantity> bodies_;
};

void take_largest(const Communicator& comm, Verdict::Figures& figures) {
  std::array all{figures.feasibility, figures.complementarity, figures.stationarity,
                 figures.pair_distance};
  comm.reduce<double>(all, Op::max);
  figures = {all[0], all[1], all[2], all[3]};
}

}  // namespace

bool Verdict::has_open_pair(const NlpOptions& options) const {
  return absolute.pair_distance > options.constr_viol_tol ||
         relative.pair_distance > relative_tolerance(options.tol);
}

std::string Verdict::objection(Status status, const NlpOptions& options) const {
  const bool strict = status == Status::optimal;
  const auto limit = [&](double optimal, double acceptable) {
    return strict ? optimal : std::max(optimal, acceptable);
  };
  const double violation = limit(options.constr_viol_tol, options.acceptable_constr_viol_tol);
  const double part = relative_tolerance(limit(options.tol, options.acceptable_tol));
  // The size of the objective is a sum of terms, which is often several times its value.
  const double of_objective = part / 3;
  struct Test {
    const char* name;
    double value, limit;
  };
  const std::array<Test, 10> tests{
      {{"the violation", absolute.feasibility, violation},
       {"the product of a pair", largest_product, options.mpcc_tol},
       {"the smaller side of a pair", absolute.pair_distance, violation},
       {"the dual infeasibility", absolute.stationarity,
        limit(options.dual_inf_tol, options.acceptable_dual_inf_tol)},
       {"the complementarity", absolute.complementarity,
        limit(options.compl_inf_tol, options.acceptable_compl_inf_tol)},
       {"the relative violation", relative.feasibility, part},
       {"the relative size of the smaller side of a pair", relative.pair_distance, part},
       {"the relative dual infeasibility", relative.stationarity, part},
       {"the relative complementarity", relative.complementarity, of_objective},
       {"the part of the objective that is owed to violations", relative_gain, of_objective}}};
  for (const Test& test : tests) {
    if (!(test.value <= test.limit))
      return concat(test.name, " is ", test.value, ", above ", test.limit);
  }
  return {};
}

Judge::Judge(Nlp& model, const Complements& complements, Context& context, Vector start)
    : model_(model),
      complements_(complements),
      context_(context),
      start_(std::move(start)),
      start_c_(model.constraints()),
      start_objective_(context.comm.sum(model.objective(start_))) {
  model.constraints(start_, start_c_);
  model.shape().constraints.ghosts->sum(start_c_);
}

Verdict Judge::operator()(const Point& point) const {
  const Communicator& comm = context_.comm;
  const Nlp::Shape& shape = model_.shape();
  const Snapshot at(model_, comm, point.x, 1, Vector(model_.constraints(), 0));
  comm.agree(context_.failure);
  Verdict verdict;
  verdict.objective = at.objective;
  verdict.sizes = Magnitudes(shape, at, comm);

  // A function such as x^4 is so flat at zero that its derivatives there give it no size. How far
  // it bends away from its tangent on the way back to the start does, up to 1.
  const auto bend = [](double start, double here, double tangent) {
    const double gap = std::abs(start - here - tangent);
    return std::isfinite(gap) ? std::min(1.0, gap) : 0;
  };
  double tangent = 0;
  for (int v = 0; v < model_.variables(); ++v) {
    if (shape.variables.owned[v] != 0) tangent += at.gradient[v] * (start_[v] - at.x[v]);
  }
  verdict.sizes.objective += bend(start_objective_, at.objective, comm.sum(tangent));
  Vector bends(model_.constraints(), 0);
  for (int e = 0; e < count(at.jacobian); ++e) {
    const auto [row, v] = shape.jacobian[e];
    bends[row] += at.jacobian[e] * (start_[v] - at.x[v]);
  }
  shape.constraints.ghosts->sum(bends);
  for (int row = 0; row < count(bends); ++row)
    bends[row] = bend(start_c_[row], at.c[row], bends[row]);

  const double mu = context_.options.mu_target / context_.objective_scale;
  Examination examination(shape, at, point, context_.options.tol, verdict);
  examination.weigh_pairs(complements_);
  examination.weigh_rows(bends, mu);
  examination.weigh_variables(mu);
  if (!at.finite) verdict.absolute.stationarity = HUGE_VAL;
  take_largest(comm, verdict.absolute);
  take_largest(comm, verdict.relative);
  // The products add up in the objective. Only a few count, since every interior method leaves a
  // sum that grows with the size of the model.
  constexpr double kCountedProducts = 10;
  verdict.relative.complementarity =
      std::min(kCountedProducts * verdict.relative.complementarity,
               std::max(verdict.relative.complementarity,
                        ratio(comm.sum(examination.gap()), verdict.sizes.objective)));
  // The multipliers of nearly dependent rows are inexact, so their prediction is given a margin.
  constexpr double kMargin = 4;
  const double owed =
      std::max(comm.sum(examination.gained()), kMargin * std::abs(comm.sum(examination.bought())));
  verdict.relative_gain = ratio(owed, verdict.sizes.objective);
  verdict.largest_product = comm.max(verdict.largest_product);
  verdict.uncertainty = comm.sum(verdict.uncertainty) + kRounding * std::abs(at.objective);
  shape.variables.ghosts->fill(verdict.sizes.variables);
  return verdict;
}

bool Judge::confirms_infeasible(const Point& point, Magnitudes& sizes) const {
  const Communicator& comm = context_.comm;
  const Nlp::Shape& shape = model_.shape();
  Vector weights = point.lambda;
  for (int row = 0; row < count(weights); ++row) {
    const double bound =
        (weights[row] > 0 ? shape.constraints.upper : shape.constraints.lower)[row];
    if (std::abs(bound) >= kNoBound) weights[row] = 0;
  }
  const Snapshot at(model_, comm, point.x, 0, weights);
  std::array<double, 2> sums{};
  auto& [violation, rounding] = sums;
  for (int row = 0; row < count(weights); ++row) {
    if (weights[row] == 0 || shape.constraints.owned[row] == 0) continue;
    const double bound =
        (weights[row] > 0 ? shape.constraints.upper : shape.constraints.lower)[row];
    violation += weights[row] * (at.c[row] - bound);
    rounding += kRounding * std::abs(weights[row]) * sizes.rows[row];
  }
  comm.reduce<double>(sums, Op::sum);

  const Slopes slopes(shape, at, 0, weights);
  bool stuck = at.finite && violation > rounding;
  for (int v = 0; v < model_.variables(); ++v) {
    if (shape.variables.owned[v] == 0) continue;
    const Quantity q = quantity_of(shape.variables, v, at.x[v], sizes.variables[v], 0, 0);
    const double slope = slopes.values[v];
    const double curvature = at.curvature[v];
    const double step = std::min(curvature > 0 ? std::abs(slope) / curvature : q.size,
                                 std::max(0.0, q.distance(slope)));
    if ((std::abs(slope) - kRounding * slopes.terms[v]) * step <= 0.1 * violation) continue;
    stuck = false;
    raise(sizes.variables[v], step);
  }
  shape.variables.ghosts->fill(sizes.variables);
  return comm.all(stuck);
}

}  // namespace tricycle::detail
