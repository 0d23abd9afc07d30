#pragma once

#include "problem/nlp.hpp"

namespace tricycle::detail {

/// A problem whose rows may be missed, at the price of an augmented Lagrangian:
///
///     min  f(x) + y^T r + stiffness / 2 |r|^2   subject to  bounds on c(x) - r, and on x
///
/// It is feasible, its rows are independent, and its multipliers are bounded, whatever the problem
/// inside is like. The price and the residuals r are in scaled units.
class SoftRows final : public NlpWrapper {
 public:
  /// The factors become those of Scaling::user.
  SoftRows(Nlp& inner, const Shape::Factors& factors);

  /// The multipliers y are taken from `lambda`, which is in the units of the problem inside.
  void set_price(double stiffness, In lambda);
  /// This rank's largest.
  [[nodiscard]] double largest_residual(In x) const;

  double objective(In x) override;
  void gradient(In x, Out values) override;
  void hessian(In x, double weight, In lambda, Out values) override;

 private:
  Vector multipliers_;  ///< One for each residual.
  double unit_;         ///< Of the objective.
  double stiffness_ = 1;
};

}  // namespace tricycle::detail
