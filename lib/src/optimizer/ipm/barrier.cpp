#include "ipm/barrier.hpp"

#include <array>
#include <utility>

#include "core/text.hpp"
#include "core/vectors.hpp"

namespace tricycle::detail {
namespace {

/// The part of a number, or of a sum of terms, that is put down to rounding.
constexpr double kRoundingError = 4 * kEpsilon;
/// Iterates that run off must not pass as feasible for their size. So a variable counts towards
/// rounding only up to this many times the largest number in the bounds.
constexpr double kBeyondData = 1e3;
/// Multipliers up to this size do not scale the optimality error.
constexpr double kOrdinaryMultiplier = 100;
constexpr double kMultiplierBand = 1e10;

}  // namespace

Barrier::Barrier(Nlp& nlp, Context& context)
    : nlp_(nlp),
      context_(context),
      gradient_(nlp.variables()),
      jacobian_(nlp.shape().jacobian.size()),
      hessian_(nlp.shape().hessian.size()),
      lagrangian_(nlp.variables()),
      row_terms_(nlp.constraints()) {
  const Nlp::Shape& shape = nlp.shape();
  const Items& variables = shape.variables;
  const auto is_fixed = [&](int v) { return variables.lower[v] == variables.upper[v]; };
  Index free = 0;
  for (int v = 0; v < variables.size(); ++v) {
    if (is_fixed(v)) fixed_.push_back(v);
    if (is_fixed(v) || variables.owned[v] == 0) continue;
    ++free;
    const bool below = std::isfinite(variables.lower[v]);
    const bool above = std::isfinite(variables.upper[v]);
    if (below) bounds_.push_back({v, !above, 1, variables.lower[v]});
    if (above) bounds_.push_back({v, !below, -1, variables.upper[v]});
  }
  for (Bound& bound : bounds_) {
    const Vector& given = bound.sign > 0 ? shape.unrelaxed_lower : shape.unrelaxed_upper;
    if (bound.variable < count(given)) bound.given = given[bound.variable];
  }
  for (int e = 0; e < count(jacobian_) && !fixed_.empty(); ++e) {
    if (is_fixed(shape.jacobian[e].column)) fixed_in_jacobian_.push_back(e);
  }
  for (int e = 0; e < count(hessian_) && !fixed_.empty(); ++e) {
    if (is_fixed(shape.hessian[e].row) || is_fixed(shape.hessian[e].column))
      fixed_in_hessian_.push_back(e);
  }
  fixed_gradient_.resize(fixed_.size());
  reactions_.resize(fixed_.size());
  fixed_jacobian_.resize(fixed_in_jacobian_.size());
  total_variables_ = context.comm.sum(free);
  total_constraints_ = context.comm.sum<Index>(std::ranges::count(shape.constraints.owned, 1));
  total_bounds_ = context.comm.sum<Index>(std::ssize(bounds_));
}

bool Barrier::all_well(bool well) const {
  if (context_.comm.all(well && !context_.failure)) return true;
  context_.comm.agree(context_.failure);
  return false;
}

bool Barrier::evaluate(Iterate& iterate) {
  iterate.c.resize(nlp_.constraints());
  nlp_.constraints(iterate.x, iterate.c);
  nlp_.shape().constraints.ghosts->sum(iterate.c);
  // One logarithm serves many bounds: their slacks are multiplied, and the exponents set aside.
  double product = 1;
  double logarithms = 0;
  double damped = 0;
  for (const Bound& bound : bounds_) {
    if (bound.omitted) continue;
    const double slack = bound.slack(iterate.x);
    if (bound.lone) damped += slack;
    product *= slack;
    if (!(product > 1e-100 && product < 1e100)) logarithms += std::log(std::exchange(product, 1));
  }
  std::array sums{nlp_.objective(iterate.x), kDamping * damped - logarithms - std::log(product),
                  norm_1(iterate.c)};
  context_.comm.reduce<double>(sums, Op::sum);
  iterate.objective = sums[0];
  iterate.barrier = sums[1];
  iterate.theta = sums[2];
  return all_finite(sums) || all_well(false);
}

bool Barrier::differentiate(const Iterate& iterate) {
  nlp_.gradient(iterate.x, gradient_);
  nlp_.shape().variables.ghosts->sum(gradient_);
  nlp_.jacobian(iterate.x, jacobian_);
  // A fixed variable may sit where its derivatives are not finite, as under a square root at zero.
  for (int i = 0; i < count(fixed_); ++i)
    fixed_gradient_[i] = std::exchange(gradient_[fixed_[i]], 0);
  for (int i = 0; i < count(fixed_jacobian_); ++i)
    fixed_jacobian_[i] = std::exchange(jacobian_[fixed_in_jacobian_[i]], 0);
  const Nlp::Shape& shape = nlp_.shape();
  const double most = kBeyondData * shape.largest_datum;
  std::ranges::fill(row_terms_, 0);
  for_each_run(shape.jacobian, [&](int row, auto for_each_entry) {
    double sum = 0;
    for_each_entry([&](int e, int v) {
      sum += std::abs(jacobian_[e]) * std::min(most, std::abs(iterate.x[v]));
    });
    row_terms_[row] += sum;
  });
  update_multipliers(iterate);
  return all_well(all_finite(lagrangian_));
}

void Barrier::update_multipliers(const Iterate& iterate) {
  const Recycled<Position>& entries = nlp_.shape().jacobian;
  hessian_is_current_ = false;
  lagrangian_ = gradient_;
  for (std::size_t e = 0; e < entries.size(); ++e) {
    lagrangian_[entries[e].column] += jacobian_[e] * iterate.lambda[entries[e].row];
  }
  for (int i = 0; i < count(fixed_jacobian_); ++i) {
    const auto [row, column] = entries[fixed_in_jacobian_[i]];
    lagrangian_[column] += fixed_jacobian_[i] * iterate.lambda[row];
  }
  nlp_.shape().variables.ghosts->sum(lagrangian_);
  for (int i = 0; i < count(fixed_); ++i)
    reactions_[i] = fixed_gradient_[i] + std::exchange(lagrangian_[fixed_[i]], 0);
}

bool Barrier::differentiate_twice(const Iterate& iterate) {
  if (hessian_is_current_) return true;
  nlp_.hessian(iterate.x, 1, iterate.lambda, hessian_);
  for (const int e : fixed_in_hessian_) hessian_[e] = 0;
  hessian_is_current_ = all_well(all_finite(hessian_));
  return hessian_is_current_;
}

std::string Barrier::culprit(const Iterate& iterate) const {
  const auto first_bad = [](const Vector& values) {
    const auto bad =
        std::ranges::find_if(values, [](double value) { return !std::isfinite(value); });
    return bad == values.end() ? -1 : static_cast<int>(bad - values.begin());
  };
  const auto named = [&]() -> std::pair<int, std::string> {
    if (const int row = first_bad(iterate.c); row >= 0)
      return {5, "constraint " + nlp_.constraint_name(row)};
    if (!std::isfinite(iterate.objective)) return {4, "the objective"};
    if (const int e = first_bad(jacobian_); e >= 0) {
      return {3,
              "a derivative of constraint " + nlp_.constraint_name(nlp_.shape().jacobian[e].row)};
    }
    if (first_bad(gradient_) >= 0) return {2, "the gradient of the objective"};
    if (const int e = first_bad(hessian_); e >= 0) {
      return {1, "a second derivative in " + nlp_.variable_name(nlp_.shape().hessian[e].row)};
    }
    return {0, "a slack or multiplier"};
  }();
  return worst_of(context_.comm, named.first, named.second).second;
}

void Barrier::find_dual_residual(const Iterate& iterate, double mu) {
  residual_ = lagrangian_;
  for (int b = 0; b < count(bounds_); ++b) {
    const Bound& bound = bounds_[b];
    residual_[bound.variable] -= bound.sign * (iterate.z[b] - (bound.lone ? kDamping * mu : 0));
  }
}

Barrier::MeanSquares Barrier::mean_squares(const Iterate& iterate) {
  find_dual_residual(iterate);
  std::array sums{dot(iterate.c, iterate.c), dot(residual_, residual_)};
  context_.comm.reduce<double>(sums, Op::sum);
  return {sums[0] / static_cast<double>(std::max<Index>(total_constraints_, 1)),
          sums[1] / static_cast<double>(std::max<Index>(total_variables_, 1))};
}

Errors Barrier::errors(const Iterate& iterate, const RowOrigins& origins, double mu_target,
                       bool stop) {
  find_dual_residual(iterate, mu_target);
  double largest = 0;
  double smallest = HUGE_VAL;
  for (int b = 0; b < count(bounds_); ++b) {
    if (bounds_[b].omitted) continue;
    const double slack = bounds_[b].slack(iterate.x);
    const double rounding = kRoundingError * std::abs(bounds_[b].value);
    largest = std::max(largest, (slack - rounding) * iterate.z[b]);
    smallest = std::min(smallest, (slack + rounding) * iterate.z[b]);
  }
  const Items& variables = nlp_.shape().variables;
  double primal = 0;
  double violation = 0;
  double unscaled = 0;
  for (int row = 0; row < count(iterate.c); ++row) {
    double size = std::abs(iterate.c[row]);
    if (size <= kRoundingError * row_terms_[row]) continue;
    primal = std::max(primal, size);
    if (origins.scales.empty()) continue;
    size = origins.violation(variables, iterate, row);
    violation = std::max(violation, size);
    if (size > unscaled * origins.scales[row]) unscaled = size / origins.scales[row];
  }
  std::array all{norm_1(iterate.lambda),
                 norm_1(iterate.z),
                 norm_inf(residual_),
                 primal,
                 largest,
                 -smallest,
                 norm_inf(iterate.x),
                 violation,
                 unscaled,
                 stop ? 1.0 : 0.0,
                 norm_inf(gradient_)};
  context_.comm.sum_and_max(all, 2);
  const In sums = In(all).first(2);
  const In maxima = In(all).subspan(2);
  const auto scale = [](double sum, Index terms) {
    return std::max(1.0,
                    sum / static_cast<double>(std::max<Index>(terms, 1)) / kOrdinaryMultiplier);
  };
  return {maxima[0],
          maxima[1],
          maxima[2],
          -maxima[3],
          scale(sums[0] + sums[1], total_constraints_ + total_bounds_),
          scale(sums[1], total_bounds_),
          maxima[4],
          maxima[5],
          maxima[6],
          maxima[7] != 0,
          maxima[8]};
}

double Barrier::primal_dual_error(const Iterate& iterate, double mu) {
  find_dual_residual(iterate);
  double products = 0;
  for (int b = 0; b < count(bounds_); ++b)
    products += std::abs(bounds_[b].slack(iterate.x) * iterate.z[b] - mu);
  const auto mean = [](double sum, Index terms) {
    return sum / static_cast<double>(std::max<Index>(terms, 1));
  };
  return mean(iterate.theta, total_constraints_) +
         context_.comm.sum(mean(norm_1(residual_), total_variables_) +
                           mean(products, total_bounds_));
}

Barrier::Reach Barrier::reach(const Iterate& iterate, const Direction& direction, double mu) const {
  const double tau = tau_;
  double slope = dot(gradient_, direction.x);
  // The fastest relative fall of any slack, and of any multiplier.
  double primal = tau;
  double dual = tau;
  for (int b = 0; b < count(bounds_); ++b) {
    const Bound& bound = bounds_[b];
    const double change = bound.sign * direction.x[bound.variable];
    const double relative = change / bound.slack(iterate.x);
    primal = std::max(primal, -relative);
    if (bound.omitted) continue;
    slope += mu * ((bound.lone ? kDamping * change : 0) - relative);
    dual = std::max(dual, -direction.z[b] / iterate.z[b]);
  }
  double relative = 0;
  for (int v = 0; v < count(iterate.x); ++v) {
    const double size = std::abs(direction.x[v]);
    if (size > relative * (1 + std::abs(iterate.x[v])))
      relative = size / (1 + std::abs(iterate.x[v]));
  }
  std::array all{slope, primal, dual, norm_inf(direction.x), relative, norm_inf(direction.lambda)};
  context_.comm.sum_and_max(all, 1);
  return {all[0], tau / all[1], tau / all[2], all[3], all[4], all[5]};
}

void Barrier::step(const Iterate& from, const Direction& direction, double length, double mu,
                   Iterate& trial) {
  trial.x.resize(from.x.size());
  for (std::size_t v = 0; v < from.x.size(); ++v) trial.x[v] = from.x[v] + length * direction.x[v];
  const double least = kEpsilon * std::min(1.0, mu);
  moved_.clear();
  for (Bound& bound : bounds_) {
    if (bound.slack(trial.x) >= least) continue;
    moved_.emplace_back(&bound - bounds_.data(), bound.value);
    const double room =
        bound.value == 0 ? least : std::max(least, 2 * kEpsilon * std::abs(bound.value));
    bound.value = trial.x[bound.variable] - bound.sign * room;
  }
}

void Barrier::undo_step() {
  for (const auto& [b, value] : moved_) bounds_[b].value = value;
}

void Barrier::step_multipliers(const Iterate& from, const Direction& direction,
                               double primal_length, double dual_length, double mu,
                               Iterate& trial) const {
  trial.lambda.resize(from.lambda.size());
  for (std::size_t i = 0; i < from.lambda.size(); ++i)
    trial.lambda[i] = from.lambda[i] + primal_length * direction.lambda[i];
  trial.z.resize(from.z.size());
  for (int b = 0; b < count(bounds_); ++b) {
    const double central = bounds_[b].omitted ? 0 : mu / bounds_[b].slack(trial.x);
    trial.z[b] = std::clamp(from.z[b] + dual_length * direction.z[b], central / kMultiplierBand,
                            central * kMultiplierBand);
  }
}

bool Barrier::update_omissions(Iterate& iterate, double mu, bool allowed) {
  Nlp::Omissions now;
  if (!nlp_.omit(iterate.x, now)) return false;
  if (!allowed) now = {};
  std::ranges::sort(now.lower_bounds);
  std::ranges::sort(now.upper_bounds);
  if (context_.comm.all(now == omissions_)) return false;
  omissions_ = std::move(now);
  for (int b = 0; b < count(bounds_); ++b) {
    Bound& bound = bounds_[b];
    const bool omitted = std::ranges::binary_search(
        bound.sign > 0 ? omissions_.lower_bounds : omissions_.upper_bounds, bound.variable);
    if (std::exchange(bound.omitted, omitted) != omitted)
      iterate.z[b] = omitted ? 0 : mu / bound.slack(iterate.x);
  }
  for (const int row : omissions_.constraints) iterate.lambda[row] = 0;
  evaluate(iterate);
  update_multipliers(iterate);
  return true;
}

void Barrier::suspect_bounds(const Iterate& trial) {
  met_undefined_ = true;
  for (Bound& bound : bounds_)
    bound.suspected = bound.suspected || bound.sign * (trial.x[bound.variable] - bound.given) < 0;
}

bool Barrier::restore_bounds(Iterate& iterate) {
  return std::exchange(met_undefined_, false) && tighten_bounds(iterate, 0, true);
}

bool Barrier::tighten_bounds(Iterate& iterate, double part, bool only_suspected) {
  Recycled<Bound> tighter = bounds_;
  Iterate moved = iterate;
  bool any = false;
  for (Bound& bound : tighter) {
    const double by = (1 - part) * bound.sign * (bound.given - bound.value);
    const double slack = bound.slack(moved.x);
    if ((only_suspected && !bound.suspected) || by <= kRoundingError * std::abs(bound.value))
      continue;
    any = true;
    bound.value += bound.sign * by;
    if (slack < 2 * by) moved.x[bound.variable] = bound.value + bound.sign * std::min(slack, by);
  }
  if (!context_.comm.any(any)) return false;
  nlp_.shape().variables.ghosts->fill(moved.x);
  std::swap(bounds_, tighter);
  if (evaluate(moved) && differentiate(moved)) {
    iterate = std::move(moved);
    return true;
  }
  bounds_ = std::move(tighter);
  differentiate(iterate);
  return false;
}

Iterate Barrier::iterate_of(const Point& point, double least) const {
  Iterate iterate{point.x, point.lambda, {}, {}};
  for (const Bound& bound : bounds_) {
    iterate.z.push_back(
        std::max(least, (bound.sign > 0 ? point.z_lower : point.z_upper)[bound.variable]));
  }
  return iterate;
}

Point Barrier::point_of(const Iterate& iterate) const {
  Point point{iterate.x, iterate.lambda, {}, {}};
  point.resize(nlp_.variables(), nlp_.constraints());
  for (int b = 0; b < count(bounds_); ++b) {
    (bounds_[b].sign > 0 ? point.z_lower : point.z_upper)[bounds_[b].variable] = iterate.z[b];
  }
  for (int i = 0; i < count(fixed_); ++i) {
    if (std::isfinite(reactions_[i]))
      (reactions_[i] > 0 ? point.z_lower : point.z_upper)[fixed_[i]] = std::abs(reactions_[i]);
  }
  return point;
}

}  // namespace tricycle::detail
