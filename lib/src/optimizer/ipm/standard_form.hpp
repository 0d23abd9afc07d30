#pragma once

#include "ipm/barrier.hpp"
#include "ipm/settings.hpp"

namespace tricycle::detail {

/// The problem as the barrier loop wants it, thesis (3.14): scaled, with c(x) = 0 for every
/// constraint, a slack variable for each inequality, and slightly relaxed bounds. A variable whose
/// bounds are equal stays in place, and the loop never moves it.
class StandardForm final : public NlpWrapper {
 public:
  /// Collective. Gradient scaling looks at the given point.
  StandardForm(Nlp& inner, const Communicator& comm, const Settings& settings, In start);

  [[nodiscard]] double objective_scale() const { return objective_scale_; }
  [[nodiscard]] RowOrigins origins() const { return {row_scales_, slack_of_row_}; }

  /// Collective. The start, scaled, inside the bounds, and with its slacks.
  [[nodiscard]] Point enter(const Point& start);
  /// The point in the terms of the problem inside.
  [[nodiscard]] Point leave(Point point) const;

  [[nodiscard]] In unscaled(In x) const;
  [[nodiscard]] Nlp& inner() const { return inner_; }

  double objective(In x) override;
  void gradient(In x, Out values) override;
  using Nlp::constraints;
  void constraints(In x, Out values) override;
  void jacobian(In x, Out values) override;
  void hessian(In x, double weight, In lambda, Out values) override;

  bool tighten(double mu, In x) override { return inner_.tighten(mu, unscaled(x)); }
  bool follow(double mu) override { return inner_.follow(mu); }
  bool omit(In x, Omissions& omissions) const override {
    return inner_.omit(unscaled(x), omissions);
  }

 private:
  struct Slack {
    int row, variable;
  };

  void scale_by_gradients(In start);
  void scale_as_given();
  void set_bounds();
  /// Moves either the slacks or the other variables.
  void push_inside(bool slacks, Vector& x) const;
  [[nodiscard]] double variable_scale(int variable) const {
    return variable < count(variable_scales_) ? variable_scales_[variable] : 1;
  }

  const Communicator& comm_;
  const Settings& settings_;
  double objective_scale_ = 1;
  Vector row_scales_;
  bool rows_are_scaled_ = false;
  Vector variable_scales_;  ///< Empty unless the user gave some.
  Vector targets_;          ///< The right-hand sides of the equalities.
  Recycled<Slack> slacks_;
  Recycled<int> slack_of_row_;
  Vector lambda_;
  mutable Vector x_;
};

}  // namespace tricycle::detail
