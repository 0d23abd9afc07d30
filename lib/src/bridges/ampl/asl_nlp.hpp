#pragma once

#include "ampl/ampl_nlp.hpp"

namespace tricycle::detail {

/// Evaluation by ASL. Every rank holds the model's expressions, and evaluates only its own
/// constraints. ASL cannot split an objective, so the rank of the last stage evaluates it.
class AslNlp final : public AmplNlp {
 public:
  /// Collective. It takes the model's functions.
  AslNlp(const Communicator& comm, NlModel& model, const ModelNames& names,
         const Structure& structure);

  double objective(In x) override;
  void gradient(In x, Out values) override;
  using Nlp::constraints;
  void constraints(In x, Out values) override;
  void jacobian(In x, Out values) override;
  void hessian(In x, double weight, In lambda, Out values) override;

 private:
  void move_to(In x);

  std::unique_ptr<AslFunctions> asl_;
  int nonlinear_constraints_;
  bool has_objective_ = false;
  std::vector<int> hessian_ids_;
  /// The order that ASL stores the constraints in, which is the fastest to evaluate them in.
  std::vector<int> rows_by_id_;
  std::vector<int> first_entries_;
  std::vector<int> objective_locals_;
  std::vector<double> last_x_, whole_x_, whole_gradient_, whole_lambda_, whole_hessian_,
      linear_entries_;
  bool evaluated_ = false;
};

}  // namespace tricycle::detail
