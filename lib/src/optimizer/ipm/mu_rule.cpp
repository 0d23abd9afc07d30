#include "ipm/mu_rule.hpp"

#include <utility>

namespace tricycle::detail {
namespace {

constexpr int kMostFullSteps = 20;
constexpr int kMostStepsAtOneMu = 30;

}  // namespace

void MuRule::set(double mu) {
  mu_ = mu;
  steps_ = full_steps_ = 0;
}

void MuRule::note_step(const StepRecord& step) {
  if (range_.plain) return;
  ++steps_;
  if (settings_.mu_strategy == MuStrategy::adaptive) return;
  if (std::min(step.primal_room, step.dual_room) == 1) ++full_steps_;
}

MuRule::Review MuRule::review(const Iterate& iterate, const Errors& errors, bool tiny_step) {
  if (range_.plain || barrier_.total_bounds() == 0) return Review::monotone;
  if (!adaptive_) {
    // The solution of a square system does not depend on mu.
    const bool takes_over = settings_.mu_strategy == MuStrategy::automatic &&
                            steps_ >= kMostStepsAtOneMu && barrier_.freedom() > 0;
    if (!takes_over && settings_.mu_strategy != MuStrategy::adaptive) return Review::monotone;
    adaptive_.emplace(barrier_, newton_, comm_, range_.smallest, takes_over);
  }
  const bool was_free = std::exchange(
      free_, adaptive_->stays_free(iterate, errors.overall(settings_.mu_target), tiny_step));
  if (free_) return Review::free;
  if (!was_free) return Review::monotone;
  mu_ = adaptive_->monotone_mu(iterate);
  return Review::changed;
}

bool MuRule::is_done(const Errors& errors) const {
  return full_steps_ >= kMostFullSteps || errors.overall(mu_) <= settings_.barrier_tol_factor * mu_;
}

bool MuRule::lower() {
  const double next =
      std::max(range_.smallest, std::min(settings_.mu_linear_decrease_factor * mu_,
                                         std::pow(mu_, settings_.mu_superlinear_decrease_power)));
  if (next >= mu_) return false;
  set(next);
  return true;
}

bool MuRule::choose(const Iterate& iterate, double error, Direction& direction) {
  if (free_) mu_ = adaptive_->choose(iterate, mu_, error, direction);
  return free_;
}

void MuRule::go_beneath(double least) {
  constexpr double kFall = 1e-2;
  set(std::clamp(least, kFall * mu_, mu_));
  range_ = {mu_, mu_, true};
  free_ = false;
}

}  // namespace tricycle::detail
