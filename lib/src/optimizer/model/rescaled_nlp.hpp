#pragma once

#include "ipm/magnitudes.hpp"
#include "ipm/nlp.hpp"

namespace tricycle::detail {

/// A model in other units: each variable, each row and the objective is divided by its unit.
class RescaledNlp final : public NlpWrapper {
 public:
  /// The unit of the objective may be negative; the others are positive.
  RescaledNlp(Nlp& inner, Magnitudes units);

  /// A point of the model inside in these units, and the other way round.
  [[nodiscard]] Point enter(Point point) const { return convert(std::move(point), true); }
  [[nodiscard]] Point leave(Point point) const { return convert(std::move(point), false); }

  double objective(In x) override;
  void gradient(In x, Out values) override;
  using Nlp::constraints;
  void constraints(In x, Out values) override;
  void jacobian(In x, Out values) override;
  void hessian(In x, double weight, In lambda, Out values) override;

 private:
  [[nodiscard]] Point convert(Point point, bool inward) const;
  In original(In x);

  Magnitudes units_;
  Vector x_, lambda_;
};

}  // namespace tricycle::detail
