#pragma once

#include "mpcc/pairs.hpp"

namespace tricycle::detail {

/// Thesis (6.17): the objective plus rho times the sum of the pairs' products.
class PenaltyNlp final : public NlpWrapper {
 public:
  static constexpr double kGrowth = 10;
  static constexpr double kLargest = 1e12;

  /// With `early`, rho grows whenever a barrier problem ends far from complementarity (6.3.2).
  PenaltyNlp(PairedNlp& inner, const Communicator& comm, double rho, bool early);

  [[nodiscard]] double rho() const { return rho_; }
  /// Returns false if rho is at its largest already.
  bool raise();
  void set_variables(Items variables) { shape_.variables = std::move(variables); }

  double objective(In x) override;
  void gradient(In x, Out values) override;
  void hessian(In x, double weight, In lambda, Out values) override;
  bool tighten(double mu, In x) override;

 private:
  const std::vector<Pair>& pairs_;
  const Communicator& comm_;
  double rho_;
  double unit_;  ///< Of the objective, if the strategy has chosen units.
  bool early_;
  /// The mu of the last early raise, and the largest min(y, z) before it; 0 if it was taken back.
  double raised_at_ = 0, distance_before_ = HUGE_VAL;
};

}  // namespace tricycle::detail
