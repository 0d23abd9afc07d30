#pragma once

#include <memory>
#include <vector>

#include "ampl/model_names.hpp"
#include "ampl/nl_model.hpp"
#include "matrix/stage_owners.hpp"
#include "problem/complements.hpp"
#include "problem/context.hpp"
#include "problem/nlp.hpp"
#include "tricycle/stages.hpp"

namespace tricycle::detail {

/// Which rank has which stages of a model. Rank 0 has the first stage, and the border with it.
StageOwners owners_of(const Structure& structure, int ranks);

/// This rank's stages of a .nl model. The classes below it evaluate them.
class AmplNlp : public Nlp {
 public:
  /// Collective. The model must have this rank's constraints and the objective: split into terms
  /// for a lone rank, and else as read. It takes those, and keeps no reference to its arguments.
  static std::unique_ptr<AmplNlp> make(const Communicator& comm, NlModel& model,
                                       const ModelNames& names, const Structure& structure);

  [[nodiscard]] const Complements& complements() const { return complements_; }
  /// With the multipliers in our signs.
  [[nodiscard]] const Point& start() const { return start_; }
  /// Collective. On rank 0 the whole point, in the model's order, and in AMPL's signs.
  [[nodiscard]] Point gather(const Communicator& comm, const Point& point) const;

  [[nodiscard]] std::string variable_name(int variable) const override {
    return names_.variable(variable);
  }
  [[nodiscard]] std::string constraint_name(int constraint) const override {
    return names_.constraint(constraint);
  }

 protected:
  /// Gives the problem its own variables and constraints, and then the ghosts that it asks for.
  class Layout {
   public:
    /// Collective, as is `finish`.
    Layout(AmplNlp& nlp, const Communicator& comm, const NlModel& model,
           const Structure& structure);
    /// The local number of one of the model's variables.
    int local(int variable) {
      if (local_of_[variable] < 0) add_variable(variable, false);
      return local_of_[variable];
    }
    /// The local number of each of the model's variables so far, or -1.
    [[nodiscard]] std::span<const int> locals() const { return local_of_; }
    /// Of the model's variables, and then its constraints.
    [[nodiscard]] std::span<const int> stages() const { return stages_; }
    [[nodiscard]] bool has_stage(int stage) const { return owner(stage) == comm_.rank(); }
    [[nodiscard]] bool has_last_stage() const { return has_stage(owners_.stages() - 1); }
    void finish(const ModelNames& names);

   private:
    [[nodiscard]] int owner(int stage) const { return owners_.owner(std::max(stage, 0)); }
    void add_variable(int v, bool owned);

    AmplNlp& nlp_;
    const Communicator& comm_;
    const NlModel& model_;
    const std::vector<int>& stages_;
    StageOwners owners_;
    std::vector<int> place_on_owner_, local_of_;
    std::vector<Ghosts::Copy> copies_;
  };

  /// The model's numbers for the local variables and constraints.
  std::vector<int> variable_ids_, row_ids_;

 private:
  void take_scaling(const NlModel& model);
  void take_start(const NlModel& model);

  ModelNames names_;
  Point start_;
  Complements complements_;
};

}  // namespace tricycle::detail
