// The barrier problem of a program in standard form, thesis 3.1.1:
//
//     min  phi = f(x) - mu sum log(slack of each bound)   subject to  c(x) = 0
#pragma once

#include <cmath>
#include <optional>
#include <string>
#include <vector>

#include "problem/context.hpp"
#include "problem/nlp.hpp"

namespace tricycle::detail {

/// A finite bound of a variable that this rank owns.
struct Bound {
  int variable;
  bool lone;    ///< The variable has no other, so the barrier alone would push it off to infinity.
  double sign;  ///< 1 for a lower bound, -1 for an upper.
  double value;
  /// An omitted bound still limits the step, but has no barrier term and a multiplier of zero.
  bool omitted = false;
  /// Whether the model was undefined at a trial point between `value` and `given`.
  bool suspected = false;
  double given = value;  ///< Before it was relaxed.

  [[nodiscard]] double slack(const Vector& x) const { return sign * (x[variable] - value); }
};

struct Iterate {
  Vector x, lambda;
  Vector z;  ///< One for each Bound.
  // Set by Barrier::evaluate, and the same on all ranks except for c.
  Vector c;
  double objective = 0;
  double barrier = 0;  ///< phi = objective + mu * barrier.
  double theta = 0;    ///< The 1-norm of c.

  [[nodiscard]] double phi(double mu) const { return objective + mu * barrier; }
};

struct Direction {
  Vector x, lambda, z;
};

/// How the rows of a problem in standard form came from those of the model.
struct RowOrigins {
  In scales;  ///< Empty if the rows are the problem's own.
  /// For each row, the slack variable that is subtracted from it, or -1.
  std::span<const int> slacks;

  /// Of the model's row, scaled. An inequality that holds has none, whatever its slack variable is.
  [[nodiscard]] double violation(const Items& variables, const Iterate& iterate, int row) const {
    const double c = iterate.c[row];
    const int slack = slacks[row];
    return std::min(std::abs(c),
                    slack < 0 ? HUGE_VAL : variables.violation(slack, c + iterate.x[slack]));
  }
};

/// The parts of the optimality error, thesis (3.4), in infinity norms. What rounding can account
/// for, in a row or in a slack, does not count.
struct Errors {
  double dual = 0, primal = 0, largest_product = 0, smallest_product = 0;
  double dual_scale = 1, product_scale = 1;
  double largest_x = 0;
  /// The violation of the model's rows, scaled and not. An inequality that holds counts as zero,
  /// whatever its slack variable is.
  double violation = 0, unscaled_violation = 0;
  /// Whether any rank wants to stop. It rides along to spare a reduction of its own.
  bool stop = false;
  double largest_slope = 0;  ///< Of the objective.

  [[nodiscard]] double complementarity(double mu) const {
    return std::max({largest_product - mu, mu - smallest_product, 0.0});
  }
  /// The error in the model's own terms, which decides when to stop.
  [[nodiscard]] double of_model(double mu) const {
    return std::max({dual / dual_scale, violation, complementarity(mu) / product_scale});
  }
  /// The error of the barrier problem.
  [[nodiscard]] double overall(double mu) const {
    return std::max({dual / dual_scale, primal, complementarity(mu) / product_scale});
  }
};

/// Evaluates iterates, and holds the derivatives at the latest one. Everything that returns a
/// number or a verdict is collective.
class Barrier {
 public:
  /// Keeps a lone bound's slack from growing without end.
  static constexpr double kDamping = 1e-5;

  Barrier(Nlp& nlp, Context& context);

  [[nodiscard]] Nlp& nlp() const { return nlp_; }
  [[nodiscard]] const Recycled<Bound>& bounds() const { return bounds_; }
  /// The variables that cannot move, ghosts included.
  [[nodiscard]] const Recycled<int>& fixed() const { return fixed_; }
  [[nodiscard]] const Vector& jacobian() const { return jacobian_; }
  [[nodiscard]] const Vector& hessian() const { return hessian_; }
  [[nodiscard]] const Vector& gradient() const { return gradient_; }
  /// grad f + J^T lambda; zero for ghosts and fixed variables.
  [[nodiscard]] const Vector& lagrangian_gradient() const { return lagrangian_; }
  /// That with the bounds' multipliers, as of the last call of `errors`.
  [[nodiscard]] const Vector& dual_residual() const { return residual_; }
  /// For each row, the sum of |derivative * variable|.
  [[nodiscard]] const Vector& row_terms() const { return row_terms_; }
  [[nodiscard]] Index total_bounds() const { return total_bounds_; }
  /// Free variables less constraints.
  [[nodiscard]] Index freedom() const { return total_variables_ - total_constraints_; }
  [[nodiscard]] Index total_constraints() const { return total_constraints_; }

  /// These return false if a value is not finite; `culprit` then says which.
  bool evaluate(Iterate& iterate);
  bool differentiate(const Iterate& iterate);
  bool differentiate_twice(const Iterate& iterate);
  [[nodiscard]] std::string culprit(const Iterate& iterate) const;
  [[nodiscard]] Ending undefined(const Iterate& iterate, const char* where = "") const {
    return {Status::failed, culprit(iterate) + " is not finite" + where, Cause::not_finite};
  }
  /// Cheaper than `differentiate` when only lambda has changed.
  void update_multipliers(const Iterate& iterate);

  /// The dual error is that of the barrier problem for `mu_target`.
  [[nodiscard]] Errors errors(const Iterate& iterate, const RowOrigins& origins,
                              double mu_target = 0, bool stop = false);
  struct MeanSquares {
    double primal, dual;
  };
  [[nodiscard]] MeanSquares mean_squares(const Iterate& iterate);
  /// The 1-norm of the residual of the primal-dual equations.
  [[nodiscard]] double primal_dual_error(const Iterate& iterate, double mu);

  /// The part of the way to a bound that a step may go. It tends to 1 as `error` vanishes.
  static double fraction_to_boundary(double error) { return 1 - std::clamp(error, 1e-14, 0.01); }
  void set_fraction_to_boundary(double error) { tau_ = fraction_to_boundary(error); }

  /// What a direction promises and allows.
  struct Reach {
    double slope;                   ///< Of phi.
    double primal_step, dual_step;  ///< The longest, by the fraction-to-the-boundary rule.
    double largest, largest_relative, largest_multiplier;
  };
  [[nodiscard]] Reach reach(const Iterate& iterate, const Direction& direction, double mu) const;

  /// Sets x of `trial`. Moves a bound outward if rounding would leave it no slack.
  void step(const Iterate& from, const Direction& direction, double length, double mu,
            Iterate& trial);
  /// Puts back the bounds that the last `step` moved.
  void undo_step();
  /// Sets the multipliers of `trial`, with z kept within a wide band around mu / slack.
  void step_multipliers(const Iterate& from, const Direction& direction, double primal_length,
                        double dual_length, double mu, Iterate& trial) const;

  /// Asks the problem what to leave out of the next step or, if not `allowed`, leaves nothing out.
  /// Returns whether that has changed; the iterate is then brought up to date.
  bool update_omissions(Iterate& iterate, double mu, bool allowed);
  [[nodiscard]] const std::vector<int>& omitted_rows() const { return omissions_.constraints; }

  /// Call if the model is undefined at a trial point. The relaxation of a bound that the point is
  /// beyond may be to blame, as it is for x^1.5 with x >= 0.
  void suspect_bounds(const Iterate& trial);
  /// Takes the relaxation off the suspected bounds. Returns whether there were any.
  bool restore_bounds(Iterate& iterate);
  /// Cuts the relaxation of all bounds, or of the suspected ones, to this part. A variable close to
  /// its bound moves with it. If the model is undefined there, nothing changes. Returns whether
  /// anything has; the iterate is then brought up to date.
  bool tighten_bounds(Iterate& iterate, double part, bool only_suspected = false);

  /// Multipliers are raised to `least`.
  [[nodiscard]] Iterate iterate_of(const Point& point, double least) const;
  /// Needs the derivatives, for the multipliers of the fixed variables.
  [[nodiscard]] Point point_of(const Iterate& iterate) const;

 private:
  bool all_well(bool well) const;
  void find_dual_residual(const Iterate& iterate, double mu = 0);

  Nlp& nlp_;
  Context& context_;
  Recycled<Bound> bounds_;
  Recycled<std::pair<int, double>> moved_;  ///< Bounds that `step` moved, and their old values.
  Recycled<int> fixed_;
  /// The entries in a row or column of a fixed variable.
  Recycled<int> fixed_in_jacobian_, fixed_in_hessian_;
  Index total_variables_, total_constraints_, total_bounds_;
  Vector gradient_, jacobian_, hessian_, lagrangian_, residual_, row_terms_;
  Nlp::Omissions omissions_;
  bool hessian_is_current_ = false;
  double tau_ = 0.99;
  bool met_undefined_ = false;  ///< At any trial point since the last call of `restore_bounds`.
  Vector fixed_gradient_, fixed_jacobian_, reactions_;
};

}  // namespace tricycle::detail
