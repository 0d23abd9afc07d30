#pragma once

#include <optional>

#include "ampl/ampl_nlp.hpp"
#include "terms/evaluator.hpp"

namespace tricycle::detail {

/// Evaluation as terms. A rank keeps only its own constraints and its own part of the objective.
class TermNlp final : public AmplNlp {
 public:
  /// Collective. It takes the model's functions and terms.
  TermNlp(const Communicator& comm, NlModel& model, const ModelNames& names,
          const Structure& structure);

  double objective(In x) override;
  void gradient(In x, Out values) override;
  using Nlp::constraints;
  void constraints(In x, Out values) override;
  void jacobian(In x, Out values) override;
  void hessian(In x, double weight, In lambda, Out values) override;

 private:
  Functions own_part(Functions all, const Layout& layout) const;
  void set_up(Terms terms, std::span<const int> order, Layout& layout);

  /// Its functions are this rank's constraints, and then its part of the objective.
  std::optional<Evaluator> evaluator_;
  std::vector<int> objective_variables_;
};

}  // namespace tricycle::detail
