// From the blocks of a KKT system to a step, as in step 4 of thesis Algorithm II:
//
//     | W + D + shift I   J^T                 | | x      |   | b_x      |
//     | J                 -constraint_shift I | | lambda | = | b_lambda |
//
// Dependent rows of J are dealt with first. Then the shift is raised until the matrix has as many
// positive eigenvalues as there are variables. Nothing here knows of mu or of line searches.
#pragma once

#include "step/dependence.hpp"

namespace tricycle::detail {

/// Everything is collective. A pair of vectors x and lambda comes in as a right-hand side, and goes
/// out as the solution.
class KktStep {
 public:
  struct System {
    In hessian{}, jacobian, diagonal{};
    In multipliers{};  ///< Those at which the Hessian was taken.
    std::span<const int> omitted_rows{};
    double least_shift = 0;
    /// The one to use if the constraints have to be shifted. With 0 the matrix is never shifted.
    double constraint_shift = 0;
  };
  /// What had to be done for the last step.
  struct Events {
    double shift = 0;
    bool met_dependence = false;
    bool was_convex = false;  ///< Whether the exact inertia was right with no shift.
  };

  KktStep(const Nlp& nlp, Context& context, Regularization regularization);

  /// Returns false if no shift gives a step.
  bool find(const System& system, Vector& x, Vector& lambda);
  /// Another right-hand side for the same factors.
  bool solve(Vector& x, Vector& lambda);
  /// The same for a Newton step from these multipliers. Those of dropped rows go to zero, and their
  /// force on the variables passes to the rest. A row that is only nearly dependent would otherwise
  /// keep a force that no later step corrects.
  bool solve_from(In jacobian, In multipliers, Vector& x, Vector& lambda);
  /// Factors with W + D = I, and solves. Of dependent rows, the less violated by `c` are dropped.
  bool solve_least_squares(In jacobian, In c, Vector& x, Vector& lambda);
  /// The rows of the Jacobian that are dependent; the first `explained` with what they depend on.
  std::vector<DependentConstraint> dependent_constraints(In jacobian, int explained);

  [[nodiscard]] const Events& events() const { return events_; }
  [[nodiscard]] KktMatrix& matrix() const { return *kkt_; }

 private:
  using Factors = std::optional<KktMatrix::Factors>;

  Factors factor(const System& system, double shift);
  /// Factors, and drops dependent rows by the structured regularization.
  Factors factor_independent(const System& system, double shift, In c);
  void drop(std::span<const int> rows);
  bool raise_shift();
  void adapt_constraint_shift(In c);
  [[nodiscard]] bool curves_upward(const System& system, In x, In lambda, In b_lambda,
                                   const Inertia& inertia) const;

  const Nlp& nlp_;
  Context& context_;
  const Nlp::Shape& shape_;
  std::shared_ptr<KktMatrix> kkt_;
  Regularization regularization_;
  Events events_;
  double last_shift_ = 0;  ///< The latest that the inertia called for.
  double constraint_shift_ = 0;
  double shift_part_ = 1;   ///< The part of the usual constraint shift that is used.
  int singular_steps_ = 0;  ///< How many steps in a row have had a singular Hessian.
  /// Whether the null rows of the last factors are dependent, and so can be left out of the step.
  bool may_drop_nulls_ = false;
  Vector variable_diagonal_, constraint_diagonal_, b_x_, b_lambda_;
  std::vector<char> dropped_;   ///< Empty if no row is.
  std::vector<int> null_rows_;  ///< Those that the last factors leave out by themselves.
};

}  // namespace tricycle::detail
