#pragma once

#include "ipm/barrier.hpp"
#include "step/kkt_step.hpp"

namespace tricycle::detail {

/// The primal-dual equations of the barrier problem, thesis (3.8). The bound multipliers are
/// eliminated, KktStep solves the rest, and they are recovered. Everything is collective.
class Newton {
 public:
  Newton(Barrier& barrier, Context& context, Regularization regularization)
      : barrier_(barrier), context_(context), step_(barrier.nlp(), context, regularization) {}

  /// Needs the barrier's derivatives at the iterate. Returns false if no shift gives a direction.
  bool find(const Iterate& iterate, double mu, double least_shift, Direction& direction);
  /// With the same factors, for the constraint values `c`: a second-order correction.
  bool solve(const Iterate& iterate, const Vector& c, double mu, Direction& direction);
  /// With the same factors, the derivative of the direction by mu.
  bool solve_centering(const Iterate& iterate, Direction& direction);
  /// The change of x in a step with mu = 0. The factors of the step before serve, if there was one.
  std::optional<Vector> step_to_solution(const Iterate& iterate, double mu);

  /// Sets lambda to the least-squares multipliers, or to zero if one of those is above `largest`.
  void estimate_multipliers(Iterate& iterate, double largest);
  std::vector<DependentConstraint> dependent_constraints(int explained) {
    has_step_factors_ = false;
    return step_.dependent_constraints(barrier_.jacobian(), explained);
  }
  /// The matrix, for a caller that factors it with other values.
  KktMatrix& release_matrix() {
    has_step_factors_ = false;
    return step_.matrix();
  }
  [[nodiscard]] const KktStep::Events& events() const { return step_.events(); }

 private:
  void set_right_side(const Iterate& iterate, In gradient, In c, double mu, Direction& side) const;
  /// `kept` is 1 for a step, and 0 for its derivative by mu.
  void recover_z(const Iterate& iterate, double mu, double kept, Direction& direction) const;

  Barrier& barrier_;
  Context& context_;
  KktStep step_;
  Vector sigma_;  ///< z / slack for each bound in the last factors.
  Vector diagonal_;
  bool has_step_factors_ = false;
};

}  // namespace tricycle::detail
