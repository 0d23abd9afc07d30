#pragma once

#include <memory>
#include <vector>

#include "ampl/model_stages.hpp"
#include "ampl/nl_model.hpp"
#include "mpcc/pairs.hpp"

namespace tricycle::detail {

/// This rank's stages of a .nl model. The classes below it evaluate them.
class AmplNlp : public Nlp {
 public:
  /// Collective. It takes the model's functions, and keeps what this rank needs of them.
  static std::unique_ptr<AmplNlp> make(const Communicator& comm, NlModel& model,
                                       const ModelNames& names, const Structure& structure);

  [[nodiscard]] const Complements& complements() const { return complements_; }
  /// With the multipliers in our signs.
  [[nodiscard]] Point start() const;
  /// Collective. The whole point on rank 0, in the model's order, and in AMPL's signs.
  [[nodiscard]] Point gather(const Communicator& comm, const Point& point) const;

  [[nodiscard]] std::string variable_name(int variable) const override {
    return names_.variable(variable_ids_[variable]);
  }
  [[nodiscard]] std::string constraint_name(int constraint) const override {
    return names_.constraint(row_ids_[constraint]);
  }

 protected:
  /// Gives the problem its own variables and constraints, and then the ghosts that it asks for.
  class Layout {
   public:
    /// Collective, as is `finish`.
    Layout(AmplNlp& nlp, const Communicator& comm, const Structure& structure);
    /// The local number of one of the model's variables.
    int local(int variable) {
      if (local_of_[variable] < 0) add_variable(variable, false);
      return local_of_[variable];
    }
    [[nodiscard]] bool has_last_stage() const { return owner(total_stages_ - 1) == comm_.rank(); }
    /// Whether a part of the objective in these variables is this rank's to evaluate.
    [[nodiscard]] bool has_part_with(std::span<const int> variables) const;
    void finish();

   private:
    [[nodiscard]] int owner(int stage) const {
      return interval_of(first_stages_, std::max(stage, 0));
    }
    void add_variable(int v, bool owned);

    AmplNlp& nlp_;
    const Communicator& comm_;
    const std::vector<int>& stages_;
    int total_stages_;
    std::vector<int> first_stages_, place_on_owner_, local_of_;
    std::vector<Ghosts::Copy> copies_;
  };

  AmplNlp(const NlModel& model, const ModelNames& names) : model_(model), names_(names) {}

  const NlModel& model_;
  /// The model's numbers for the local variables and constraints.
  std::vector<int> variable_ids_, row_ids_;

 private:
  void take_scaling();

  const ModelNames& names_;
  Complements complements_;
};

}  // namespace tricycle::detail
