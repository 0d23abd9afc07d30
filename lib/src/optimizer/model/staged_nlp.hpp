#pragma once

#include <vector>

#include "problem/complements.hpp"
#include "problem/context.hpp"
#include "problem/nlp.hpp"
#include "tricycle/problem.hpp"
#include "tricycle/stages.hpp"

namespace tricycle::detail {

/// Throws InputError, naming the stage, unless its description is sound.
void validate_stage(const Stage& stage, int number, int parameters, bool is_last);

/// This rank's stages of a StagedProblem. The variables are the stages' own, then ghosts of the
/// next rank's first, then the parameters, which rank 0 owns.
class StagedNlp final : public Nlp {
 public:
  struct Part {
    int variables, links, constraints, jacobian_entries, hessian_entries;
    int first_variable, first_constraint, first_jacobian, first_hessian;
  };

  /// Collective.
  StagedNlp(const Communicator& comm, StagedProblem& problem);

  [[nodiscard]] StageRange range() const { return range_; }
  [[nodiscard]] const Part& part(int stage) const { return parts_[stage - range_.first]; }
  [[nodiscard]] int first_parameter() const { return first_parameter_; }
  [[nodiscard]] const Point& start() const { return start_; }
  [[nodiscard]] const Complements& complements() const { return complements_; }
  /// The arguments of a stage's functions. Valid until the next call.
  In arguments(int stage, In x);

  double objective(In x) override;
  void gradient(In x, Out values) override;
  using Nlp::constraints;
  void constraints(In x, Out values) override;
  void jacobian(In x, Out values) override;
  void hessian(In x, double weight, In lambda, Out values) override;
  [[nodiscard]] std::string variable_name(int variable) const override;
  [[nodiscard]] std::string constraint_name(int constraint) const override;

 private:
  void add_variable(const StageVariable& variable, int label, bool owned);
  void add_stage(Stage& stage, int label);
  void link(const Communicator& comm, int stages);
  [[nodiscard]] int variable_of(const Part& part, int argument) const {
    const int direct = part.variables + part.links;
    return argument < direct ? part.first_variable + argument
                             : first_parameter_ + argument - direct;
  }

  StagedProblem& problem_;
  StageRange range_;
  std::vector<Part> parts_;
  int first_parameter_ = 0;
  Point start_;
  Complements complements_;
  std::vector<std::string> names_;
  Vector arguments_, scratch_;
};

}  // namespace tricycle::detail
