#pragma once

#include <optional>

#include "ipm/adaptive_mu.hpp"
#include "ipm/line_search.hpp"
#include "ipm/patience.hpp"

namespace tricycle::detail {

/// Thesis Algorithm II. The main phase and feasibility restoration are both this loop; they differ
/// in when they stop and in what they do when no step is acceptable. Collective.
class BarrierLoop {
 public:
  struct Settings {
    Regularization regularization;
    double smallest_mu;
    double theta_growth;
    RowOrigins origins;
    MuStrategy mu_strategy = MuStrategy::monotone;
    double mu_target = 0;
    /// Whether the update of mu is overruled as in ipm/patience.hpp.
    bool impatient = false;
  };

  BarrierLoop(Nlp& nlp, Context& context, const Settings& settings);
  virtual ~BarrierLoop() = default;
  BarrierLoop(const BarrierLoop&) = delete;
  BarrierLoop& operator=(const BarrierLoop&) = delete;

 protected:
  /// Runs from `iterate_`, which has been evaluated and differentiated, with the given first mu.
  Ending run(double mu);

  /// Called at each iterate, before anything is done with it.
  virtual std::optional<Ending> judge(const Errors& errors) = 0;
  /// Called when the line search fails. Returns nothing if it has found a new iterate.
  virtual std::optional<Ending> rescue(const Errors& errors) = 0;
  /// Called when the steps have become too small to matter, at the smallest mu.
  virtual Ending stall(const Errors& errors) = 0;

  void print_row(double objective, double infeasibility, const Errors& errors, char phase);
  /// Call when the functions or the iterate have been changed from outside.
  bool refresh();
  [[nodiscard]] Errors measure(bool stop = false) {
    return barrier_.errors(iterate_, settings_.origins, settings_.mu_target, stop);
  }

  Context& context_;
  Settings settings_;
  Barrier barrier_;
  Newton newton_;
  std::optional<LineSearch> search_;
  Iterate iterate_;
  Direction direction_;  ///< That of the last step.
  StepRecord step_;
  Patience patience_;
  double mu_ = 0;

 private:
  bool wants_adaptive();
  std::optional<Ending> update_barrier(Errors& errors);
  std::optional<Ending> lower_barrier(Errors& errors);
  std::optional<Ending> get_unstuck();
  bool take_step(const Errors& errors);

  std::optional<AdaptiveMu> adaptive_;
  /// Whether the adaptive update chooses the mu of this step.
  bool free_mu_ = false;
  int rows_printed_ = 0;
  double printed_at_ = -HUGE_VAL;
};

}  // namespace tricycle::detail
