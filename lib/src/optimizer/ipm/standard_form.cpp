#include "ipm/standard_form.hpp"

#include <cmath>
#include <utility>

#include "core/vectors.hpp"

namespace tricycle::detail {
namespace {

/// A bound is relaxed by at most this part of constr_viol_tol. The rest is for the residuals.
constexpr double kMostRelaxation = 0.9;

/// The first of the values that is set, which means above zero.
double first_set(std::initializer_list<double> values) {
  return *std::ranges::find_if(values, [](double value) { return value > 0; });
}

}  // namespace

StandardForm::StandardForm(Nlp& inner, const Communicator& comm, const Settings& settings, In start)
    : NlpWrapper(&inner),
      comm_(comm),
      settings_(settings),
      row_scales_(inner.constraints(), 1),
      lambda_(inner.constraints()) {
  if (settings.nlp_scaling_method == Scaling::gradient_based) scale_by_gradients(start);
  if (settings.nlp_scaling_method == Scaling::user) scale_as_given();
  objective_scale_ *= std::abs(settings.obj_scaling_factor);
  rows_are_scaled_ = std::ranges::any_of(row_scales_, [](double scale) { return scale != 1; });
  set_bounds();
}

void StandardForm::scale_by_gradients(In start) {
  const Items& variables = shape_.variables;
  Vector x(start.begin(), start.end());
  const auto is_fixed = [&](int v) { return variables.lower[v] == variables.upper[v]; };
  for (int v = 0; v < count(x); ++v) {
    if (is_fixed(v)) x[v] = variables.lower[v];
  }
  // A derivative that is not finite at the user's point says nothing about scale.
  const auto size_of = [&](double value, int v) {
    return std::isfinite(value) && !is_fixed(v) ? std::abs(value) : 0;
  };
  const double most = settings_.nlp_scaling_max_gradient;
  const auto scale_for = [&](double size) {
    return std::max(settings_.nlp_scaling_min_value, most / std::max(size, most));
  };

  Vector values(x.size());
  inner_.gradient(x, values);
  variables.ghosts->sum(values);
  double largest = 0;
  for (int v = 0; v < count(x); ++v) largest = std::max(largest, size_of(values[v], v));
  objective_scale_ = scale_for(comm_.max(largest));

  values.resize(shape_.jacobian.size());
  inner_.jacobian(x, values);
  std::ranges::fill(row_scales_, 0);
  // Mostly no derivative is large enough to matter, which one quick pass shows.
  const bool any_large = !(norm_inf(values) <= most);
  for (int e = 0; e < count(values) && any_large; ++e) {
    const auto [row, column] = shape_.jacobian[e];
    row_scales_[row] = std::max(row_scales_[row], size_of(values[e], column));
  }
  shape_.constraints.share_maxima(row_scales_);
  std::ranges::transform(row_scales_, row_scales_.begin(), scale_for);
}

void StandardForm::scale_as_given() {
  const Shape::Factors& given = shape_.user_scaling;
  objective_scale_ = given.objective;
  std::ranges::copy(given.constraints, row_scales_.begin());
  variable_scales_ = given.variables;
  if (!variable_scales_.empty()) variable_scales_.resize(inner_.variables(), 1);
}

void StandardForm::set_bounds() {
  double datum = 1;
  const auto relaxed = [&](double bound, double outward, double scale, bool relax) {
    if (outward * bound >= kNoBound) return outward * HUGE_VAL;
    datum = std::max(datum, scale * std::abs(bound));
    const double unit = shape_.user_scaling.are_units ? 1 / scale : 1;
    const double by = std::min(kMostRelaxation * settings_.constr_viol_tol,
                               settings_.bound_relax_factor * std::max(unit, std::abs(bound)));
    return scale * (bound + (relax ? outward * by : 0));
  };
  Items& variables = shape_.variables;
  shape_.unrelaxed_lower.reserve(variables.size());
  shape_.unrelaxed_upper.reserve(variables.size());
  const auto keep_unrelaxed = [&](double lower, double upper, double scale) {
    shape_.unrelaxed_lower.push_back(relaxed(lower, -1, scale, false));
    shape_.unrelaxed_upper.push_back(relaxed(upper, 1, scale, false));
  };
  Recycled<char> exact(variables.size(), 0);
  for (const int v : shape_.exact_bounds) exact[v] = 1;
  for (int v = 0; v < variables.size(); ++v) {
    const bool relax = exact[v] == 0 && variables.lower[v] != variables.upper[v];
    keep_unrelaxed(variables.lower[v], variables.upper[v], variable_scale(v));
    variables.lower[v] = relaxed(variables.lower[v], -1, variable_scale(v), relax);
    variables.upper[v] = relaxed(variables.upper[v], 1, variable_scale(v), relax);
  }

  Items& rows = shape_.constraints;
  slack_of_row_.assign(rows.size(), -1);
  targets_.assign(rows.size(), 0);
  for (int row = 0; row < rows.size(); ++row) {
    const double lower = std::exchange(rows.lower[row], 0);
    const double upper = std::exchange(rows.upper[row], 0);
    if (rows.owned[row] == 0) continue;
    if (lower == upper) {
      targets_[row] = lower;
      datum = std::max(datum, row_scales_[row] * std::abs(lower));
      continue;
    }
    const int slack = variables.add(rows.stages[row], relaxed(lower, -1, row_scales_[row], true),
                                    relaxed(upper, 1, row_scales_[row], true));
    keep_unrelaxed(lower, upper, row_scales_[row]);
    slack_of_row_[row] = slack;
    slacks_.push_back({row, slack});
    shape_.jacobian.push_back({row, slack});
  }
  shape_.largest_datum = comm_.max(datum);
}

void StandardForm::push_inside(bool slacks, Vector& x) const {
  const Settings& o = settings_;
  const auto choose = [&](double warm_slack, double warm, double slack, double general) {
    const bool is_warm = o.warm_start_init_point;
    return first_set(
        {is_warm && slacks ? warm_slack : 0, is_warm ? warm : 0, slacks ? slack : 0, general});
  };
  const double push = choose(o.warm_start_slack_bound_push, o.warm_start_bound_push,
                             o.slack_bound_push, o.bound_push);
  const double fraction = choose(o.warm_start_slack_bound_frac, o.warm_start_bound_frac,
                                 o.slack_bound_frac, o.bound_frac);
  const int last = slacks ? variables() : inner_.variables();
  for (int v = slacks ? inner_.variables() : 0; v < last; ++v) {
    const double lower = shape_.variables.lower[v];
    const double upper = shape_.variables.upper[v];
    const auto margin = [&](double bound) {
      return std::min(push * std::max(1.0, std::abs(bound)), fraction * (upper - lower));
    };
    if (std::isfinite(lower)) x[v] = std::max(x[v], lower + margin(lower));
    if (std::isfinite(upper)) x[v] = std::min(x[v], upper - margin(upper));
  }
}

Point StandardForm::enter(const Point& start) {
  Point point = start;
  point.resize(variables(), constraints());
  for (int v = 0; v < inner_.variables(); ++v) {
    point.x[v] *= variable_scale(v);
    point.z_lower[v] *= objective_scale_ / variable_scale(v);
    point.z_upper[v] *= objective_scale_ / variable_scale(v);
  }
  for (int row = 0; row < constraints(); ++row)
    point.lambda[row] *= objective_scale_ / row_scales_[row];
  if (const double most = settings_.warm_start_mult_init_max; most > 0) {
    for (Vector* multipliers : {&point.lambda, &point.z_lower, &point.z_upper}) {
      for (double& multiplier : *multipliers) multiplier = std::clamp(multiplier, -most, most);
    }
  }
  push_inside(false, point.x);
  shape_.variables.ghosts->fill(point.x);

  Vector values(constraints());
  constraints(point.x, values);
  shape_.constraints.ghosts->sum(values);
  for (const auto [row, slack] : slacks_) {
    point.x[slack] = std::isfinite(values[row]) ? values[row] : 0;
    point.z_lower[slack] = -point.lambda[row];
    point.z_upper[slack] = point.lambda[row];
  }
  push_inside(true, point.x);
  return point;
}

Point StandardForm::leave(Point point) const {
  point.resize(inner_.variables(), inner_.constraints());
  const Items& given = inner_.shape().variables;
  for (int v = 0; v < inner_.variables(); ++v) {
    point.x[v] /= variable_scale(v);
    if (settings_.honor_original_bounds || given.lower[v] == given.upper[v]) {
      point.x[v] = std::clamp(point.x[v], given.lower[v], given.upper[v]);
    }
    point.z_lower[v] *= variable_scale(v) / objective_scale_;
    point.z_upper[v] *= variable_scale(v) / objective_scale_;
  }
  for (int row = 0; row < constraints(); ++row)
    point.lambda[row] *= row_scales_[row] / objective_scale_;
  return point;
}

In StandardForm::unscaled(In x) const {
  if (variable_scales_.empty()) return x.first(inner_.variables());
  x_.resize(variable_scales_.size());
  for (int v = 0; v < count(x_); ++v) x_[v] = x[v] / variable_scales_[v];
  return x_;
}

double StandardForm::objective(In x) {
  return objective_scale_ * inner_.objective(unscaled(x));
}

void StandardForm::gradient(In x, Out values) {
  NlpWrapper::gradient(unscaled(x), values);
  for (double& value : values) value *= objective_scale_;
  for (int v = 0; v < count(variable_scales_); ++v) values[v] /= variable_scales_[v];
}

void StandardForm::constraints(In x, Out values) {
  inner_.constraints(unscaled(x), values);
  for (int row = 0; row < count(values); ++row)
    values[row] = row_scales_[row] * (values[row] - targets_[row]);
  for (const auto [row, slack] : slacks_) values[row] -= x[slack];
}

void StandardForm::jacobian(In x, Out values) {
  NlpWrapper::jacobian(unscaled(x), values);
  std::ranges::fill(own_jacobian(values), -1);
  if (!rows_are_scaled_ && variable_scales_.empty()) return;
  for (int e = 0; e < count(inner_.shape().jacobian); ++e) {
    values[e] *= row_scales_[shape_.jacobian[e].row];
    if (!variable_scales_.empty()) values[e] /= variable_scales_[shape_.jacobian[e].column];
  }
}

void StandardForm::hessian(In x, double weight, In lambda, Out values) {
  for (int row = 0; row < count(lambda_); ++row) lambda_[row] = row_scales_[row] * lambda[row];
  inner_.hessian(unscaled(x), objective_scale_ * weight, lambda_, values);
  for (int e = 0; e < count(values) && !variable_scales_.empty(); ++e) {
    values[e] /=
        variable_scales_[shape_.hessian[e].row] * variable_scales_[shape_.hessian[e].column];
  }
}

}  // namespace tricycle::detail
