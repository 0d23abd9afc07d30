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
  bool find(const Iterate& iterate, double mu, Direction& direction);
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

  void prepare(const Iterate& iterate, double mu);
  Factors factor(In hessian);
  /// Factors, and drops dependent rows by the structured regularization.
  Factors factor_independent(const Iterate& iterate, In hessian);
  Factors factor_least_squares(const Iterate& iterate);
  void drop(const std::vector<int>& rows);
  void watch_dropped_rows(const Iterate& iterate, const std::vector<int>& null_rows);
  bool raise_shift();
  [[nodiscard]] bool curves_upward(const Iterate& iterate, const Direction& direction) const;

  Barrier& barrier_;
  Context& context_;
  const Nlp::Shape& shape_;
  std::shared_ptr<KktMatrix> kkt_;
  Regularization regularization_;
  double shift_ = 0;
  double last_shift_ = 0;
  double constraint_shift_ = 0;
  bool met_dependence_ = false;
  /// Pivots below the null tolerance are tried once, for as long as they prove sound.
  enum class Fine { untried, in_use, given_up } fine_ = Fine::untried;
  double blocking_violation_ = 0;
  Vector sigma_, variable_diagonal_, constraint_diagonal_;
  Ranking ranking_;
  Nlp::Omissions omissions_;
  std::vector<char> bound_omitted_;
  std::vector<char> dropped_;  ///< Empty if no row is.
};

}  // namespace tricycle::detail
