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
  /// Collective. The whole point, in the model's order, and in AMPL's signs.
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
    /// The local number of each of the model's variables so far, or -1.
    [[nodiscard]] std::span<const int> locals() const { return local_of_; }
    /// Of the model's variables, and then its constraints.
    [[nodiscard]] std::span<const int> stages() const { return stages_; }
    [[nodiscard]] bool has_stage(int stage) const { return owner(stage) == comm_.rank(); }
    [[nodiscard]] bool has_last_stage() const { return has_stage(total_stages_ - 1); }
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
