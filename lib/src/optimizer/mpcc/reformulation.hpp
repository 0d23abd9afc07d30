#pragma once

#include <array>

#include "mpcc/pairs.hpp"

namespace tricycle::detail {

/// Complementarity as constraints:
///
///     reg        y z <= epsilon for each pair                       (6.14)
///     reg_comp   the sum of y z <= epsilon, as one row in the border (6.15)
///     reg_eq     y z = epsilon                                      (6.16)
///     ncp        y + z - sqrt(y^2 + z^2 + epsilon) = 0              (6.18)
///     eliminate  y z = 0, with rows and bounds left out of the step where they are dependent (6.4)
class Reformulation final : public NlpWrapper {
 public:
  /// Collective. A negative epsilon follows mu to zero.
  Reformulation(PairedNlp& inner, const Communicator& comm, MpccMethod method, double epsilon);

  /// For a reformulation whose epsilon does not follow mu.
  void set_epsilon(double epsilon) { epsilon_ = epsilon; }

  using Nlp::constraints;
  void constraints(In x, Out values) override;
  void jacobian(In x, Out values) override;
  void hessian(In x, double weight, In lambda, Out values) override;
  [[nodiscard]] std::string constraint_name(int constraint) const override;
  bool follow(double mu) override;
  bool omit(In x, Omissions& omissions) const override;

 private:
  /// A pair's term, with its derivatives by y and z.
  struct Term {
    double value, y, z, yz, yy, zz;
  };

  [[nodiscard]] Term term(const Pair& pair, In x) const;
  [[nodiscard]] int row_of(int pair) const {
    return inner_.constraints() + (method_ == MpccMethod::reg_comp ? 0 : pair);
  }

  const std::vector<Pair>& pairs_;
  MpccMethod method_;
  bool follows_mu_;
  double epsilon_;
  double mu_ = 0;
  double total_pairs_;
};

}  // namespace tricycle::detail
