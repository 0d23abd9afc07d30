#pragma once

#include "ipm/mu_rule.hpp"

namespace tricycle::detail {

/// Thesis Algorithm II. The main phase and feasibility restoration are both this loop; they differ
/// in when they stop and in what they do when no step is acceptable. Collective.
class BarrierLoop {
 public:
  /// What sets the two phases apart, beside their virtual functions.
  struct Phase {
    Regularization regularization;
    MuRule::Range mu;
    /// No iterate may be more than this many times as infeasible as the first.
    double theta_growth;
    RowOrigins origins;
    double mu_target = 0;
  };

  BarrierLoop(Nlp& nlp, Context& context, const Settings& settings, const Phase& phase);
  virtual ~BarrierLoop() = default;
  BarrierLoop(const BarrierLoop&) = delete;
  BarrierLoop& operator=(const BarrierLoop&) = delete;

 protected:
  /// Runs from `iterate_`, which has been evaluated and differentiated.
  Ending run();

  /// Called at each iterate. If it moves the iterate, it brings `errors` up to date.
  virtual std::optional<Ending> ending_at(Errors& errors) = 0;
  /// Called when the line search fails. Returns nothing if it has found a new iterate.
  virtual std::optional<Ending> rescue(const Errors& errors) = 0;
  /// Called when the steps have become too small to matter, at the smallest mu.
  virtual Ending stall(const Errors& errors) = 0;
  /// The least shift of the Hessian. Called once for each step.
  virtual double damping(const Errors& /*errors*/) { return 0; }

  /// Tells the log and the observer of the present iterate.
  void report(double objective, double infeasibility, const Errors& errors, char phase,
              const std::function<Point()>& point);
  /// Call when the functions or the iterate have been changed from outside.
  bool refresh() { return barrier_.evaluate(iterate_) && barrier_.differentiate(iterate_); }
  /// Puts the multipliers of the bounds from `first` on to mu / slack.
  void center_multipliers(int first);
  [[nodiscard]] Errors measure(bool stop = false) {
    return barrier_.errors(iterate_, phase_.origins, phase_.mu_target, stop);
  }
  [[nodiscard]] double mu() const { return rule_.mu(); }

  Context& context_;
  const Settings& settings_;
  const Phase phase_;
  Barrier barrier_;
  Newton newton_;
  MuRule rule_;
  std::optional<LineSearch> search_;
  Iterate iterate_;
  Direction direction_;  ///< That of the last step.
  StepRecord step_;

 private:
  std::optional<Ending> update_barrier(Errors& errors);
  std::optional<Ending> get_unstuck();
  bool take_step(const Errors& errors);
  void print_row(double objective, double infeasibility, const Errors& errors, char phase);

  int rows_printed_ = 0;
  double printed_at_ = -HUGE_VAL;
};

}  // namespace tricycle::detail
