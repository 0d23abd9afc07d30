#pragma once

#include "ampl/ampl_nlp.hpp"

namespace tricycle::detail {

/// Evaluation as terms. A rank keeps only its own constraints and its own part of the objective.
class TermNlp final : public AmplNlp {
 public:
  /// Collective.
  TermNlp(const Communicator& comm, const NlModel& model, const ModelNames& names,
          const Structure& structure, const NlFunctions& functions);

  double objective(In x) override;
  void gradient(In x, Out values) override;
  using Nlp::constraints;
  void constraints(In x, Out values) override;
  void jacobian(In x, Out values) override;
  void hessian(In x, double weight, In lambda, Out values) override;

 private:
  void take_constraints(const NlFunctions& functions, Layout& layout);
  void take_objective(const NlFunctions& functions, Layout& layout);
  void list_hessian();

  Terms constraint_terms_, objective_terms_;
  std::vector<int> first_entries_;
  Vector constants_, coefficients_;
  double objective_constant_ = 0;
  std::vector<std::pair<int, double>> objective_coefficients_;
};

}  // namespace tricycle::detail
