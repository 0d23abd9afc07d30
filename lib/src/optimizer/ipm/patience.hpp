// Four ways in which the barrier loop can go on for hundreds of iterations, and what ends each:
//
// - A barrier problem need not have a solution. Its logarithms reward any variable that can drift
//   away from its bound at no cost. Steps that the bounds never shorten show that mu is larger than
//   it needs to be, so after many of them it is lowered anyway.
// - On a fine mesh each entry of the gradient is small, and mu can fall far while the solution is
//   still distant. The iterates then jam against the bounds. After a run of steps that the bounds
//   cut short, with an error far above mu, it is raised again.
// - The monotone rule keeps mu until its barrier problem is solved, however badly that mu suits the
//   iterate. After many steps at one mu, the adaptive rule takes over until the iterates next jam.
// - Where solutions are not isolated, long steps follow the floor of a flat, curved valley, and
//   each leaves an error of its length squared. Once the objective stops changing, a few steps are
//   damped as by Levenberg and Marquardt, so that the iterate settles where it is.
#pragma once

#include <algorithm>
#include <cmath>
#include <utility>

namespace tricycle::detail {

class Patience {
 public:
  /// Call after each step, with the longest primal and dual lengths that the bounds allowed.
  void note_step(double primal_room, double dual_room) {
    if (std::min(primal_room, dual_room) == 1) ++free_steps_;
    cut_steps_ = primal_room < kCutShort ? cut_steps_ + 1 : 0;
  }
  /// Call when mu changes.
  void reset() { free_steps_ = cut_steps_ = 0; }

  [[nodiscard]] bool wants_lower() const { return free_steps_ >= kMostFreeSteps; }

  /// Whether the monotone rule has kept one mu for too long. Call once for each step.
  bool tires_of(double mu) {
    steps_at_mu_ = mu == std::exchange(watched_mu_, mu) ? steps_at_mu_ + 1 : 0;
    return steps_at_mu_ >= kMostStepsAtOneMu;
  }

  /// The mu to go on with, given the error of the barrier problem. It is never above `first_mu`.
  double raised(double mu, double error, double first_mu) {
    const double higher = std::min(first_mu, error / kErrorPerMu);
    if (cut_steps_ < kMostCutSteps << raises_ || higher < kLeastRaise * mu) return mu;
    // Each raise doubles the wait for the next, so that the rule cannot cycle.
    ++raises_;
    reset();
    return higher;
  }

  /// The least shift of the Hessian for the next step. Call once for each step.
  double damping(double objective, double error) {
    if (++steps_watched_ == kMostFreeSteps) {
      const double change = std::abs(objective - watched_objective_);
      if (change <= kNoChange * std::max(1.0, std::abs(objective))) start_damping();
      watched_objective_ = objective;
      steps_watched_ = 0;
    }
    if (damped_steps_ == 0) return 0;
    --damped_steps_;
    return std::sqrt(error);
  }
  void start_damping() { damped_steps_ = kDampedSteps; }

 private:
  static constexpr int kDampedSteps = 5;
  static constexpr double kNoChange = 1e-6;
  static constexpr int kMostFreeSteps = 20;
  static constexpr int kMostStepsAtOneMu = 30;
  static constexpr int kMostCutSteps = 10;
  static constexpr double kCutShort = 0.2;
  static constexpr double kErrorPerMu = 100;
  static constexpr double kLeastRaise = 100;

  int free_steps_ = 0;
  int cut_steps_ = 0;
  int raises_ = 0;
  int steps_at_mu_ = 0;
  double watched_mu_ = 0;
  int steps_watched_ = 0;
  int damped_steps_ = 0;
  double watched_objective_ = HUGE_VAL;
};

}  // namespace tricycle::detail
