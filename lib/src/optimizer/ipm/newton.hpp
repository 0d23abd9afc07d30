#pragma once

#include <memory>
#include <vector>

#include "ipm/barrier.hpp"
#include "ipm/dependence.hpp"
#include "ipm/kkt_matrix.hpp"

namespace tricycle::detail {

/// Search directions: step 4 of thesis Algorithm II. Dependent constraints are regularized first,
/// and then the Hessian is shifted until the inertia is right. Everything is collective.
class Newton {
 public:
  Newton(Barrier& barrier, Context& context, Regularization regularization);

  /// Needs the barrier's derivatives at the iterate. Returns false if no shift gives a direction.
  bool find(const Iterate& iterate, double mu, double least_shift, Direction& direction);
  /// With the same factors, for the constraint values `c`: a second-order correction.
  bool solve(const Iterate& iterate, const Vector& c, double mu, Direction& direction);

  /// With the same factors, the derivative of the direction by mu.
  bool solve_centering(const Iterate& iterate, Direction& direction);

  /// Sets lambda to the least-squares multipliers, or to zero if one of those is above `largest`.
  void estimate_multipliers(Iterate& iterate, double largest);
  /// The constraints whose gradients are dependent at the iterate; the first `explained` of them
  /// with what they depend on.
  std::vector<DependentConstraint> dependent_constraints(const Iterate& iterate, int explained);

  /// Of the last direction.
  [[nodiscard]] double shift() const { return shift_; }
  [[nodiscard]] bool met_dependence() const { return met_dependence_; }

 private:
  using Factors = std::optional<KktMatrix::Factors>;

  void prepare(const Iterate& iterate);
  Factors factor(In hessian);
  /// Factors, and drops dependent rows by the structured regularization.
  Factors factor_independent(const Iterate& iterate, In hessian);
  Factors factor_least_squares(const Iterate& iterate);
  void drop(const std::vector<int>& rows);
  bool raise_shift();
  void adapt_constraint_shift(const Iterate& iterate, const Direction& direction);
  [[nodiscard]] bool curves_upward(const Iterate& iterate, const Direction& direction,
                                   const Inertia& inertia) const;

  Barrier& barrier_;
  Context& context_;
  const Nlp::Shape& shape_;
  std::shared_ptr<KktMatrix> kkt_;
  Regularization regularization_;
  double shift_ = 0;
  double last_shift_ = 0;
  double constraint_shift_ = 0;
  double shift_part_ = 1;   ///< The part of the usual constraint shift that is used.
  int singular_steps_ = 0;  ///< How many steps in a row have had a singular Hessian.
  bool for_a_step_ =
      false;  ///< Whether the matrix is that of a step, or of a least-squares problem.
  bool met_dependence_ = false;
  /// Whether the null rows of the last factors are dependent, and so can be left out of the step.
  bool may_drop_nulls_ = false;
  Vector sigma_, variable_diagonal_, constraint_diagonal_;
  Ranking ranking_;
  std::vector<char> dropped_;  ///< Empty if no row is.
};

}  // namespace tricycle::detail
