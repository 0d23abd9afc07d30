#pragma once

#include <vector>

#include "ampl/asl_model.hpp"
#include "ampl/model_stages.hpp"
#include "mpcc/pairs.hpp"

namespace tricycle::detail {

/// This rank's stages of a .nl model. Every rank holds the model's expressions, and evaluates only
/// its own constraints. ASL cannot split an objective, so the last rank with a stage evaluates it.
class AmplNlp final : public Nlp {
 public:
  /// Collective.
  AmplNlp(const Communicator& comm, AslModel& model, const ModelNames& names,
          const Structure& structure);

  [[nodiscard]] const Complements& complements() const { return complements_; }
  /// With the multipliers in our signs.
  [[nodiscard]] Point start() const;
  /// Collective. The whole point on rank 0, in the model's order, and in AMPL's signs.
  [[nodiscard]] Point gather(const Communicator& comm, const Point& point) const;

  double objective(In x) override;
  void gradient(In x, Out values) override;
  using Nlp::constraints;
  void constraints(In x, Out values) override;
  void jacobian(In x, Out values) override;
  void hessian(In x, double weight, In lambda, Out values) override;
  [[nodiscard]] std::string variable_name(int variable) const override {
    return names_.variable(variable_ids_[variable]);
  }
  [[nodiscard]] std::string constraint_name(int constraint) const override {
    return names_.constraint(row_ids_[constraint]);
  }

 private:
  void list_entries(const std::vector<int>& local_of);
  void take_scaling();
  void move_to(In x);

  AslModel& model_;
  const ModelNames& names_;
  bool has_objective_ = false;
  std::vector<int> variable_ids_, row_ids_, hessian_ids_;
  /// The order that ASL stores the constraints in, which is the fastest to evaluate them in.
  std::vector<int> rows_by_id_;
  std::vector<int> first_entries_;
  std::vector<int> objective_locals_;
  Complements complements_;
  Vector last_x_, whole_x_, whole_gradient_, whole_lambda_, whole_hessian_, linear_entries_;
  bool evaluated_ = false;
};

}  // namespace tricycle::detail
