#pragma once

#include "problem/context.hpp"

namespace tricycle::detail {

/// The options of one run of the barrier loop, which stay constant while it lasts. They start as
/// the user's. `max_iter` is the count of all the solve's iterations at which the run must stop.
struct Settings : NlpOptions {
  /// How many steps may go into settling a doubt about a solution; see ipm/doubt.hpp.
  int further_steps = 0;

  /// For starting from a solution and its multipliers, moved `push` inside the bounds.
  [[nodiscard]] Settings warm(double mu, double push) const {
    Settings other = *this;
    other.warm_start_init_point = true;
    other.mu_strategy = MuStrategy::monotone;
    other.mu_init = mu;
    other.warm_start_bound_push = other.warm_start_bound_frac = push;
    other.warm_start_slack_bound_push = other.warm_start_slack_bound_frac = push;
    other.warm_start_mult_bound_push = push;
    other.warm_start_mult_init_max = 0;
    return other;
  }
  /// With room for at most `more` iterations from now on.
  [[nodiscard]] Settings limited(const Context& context, int more) const {
    Settings other = *this;
    const int done = context.result.iterations;
    other.max_iter = done + std::min(max_iter - done, more);
    return other;
  }
};

}  // namespace tricycle::detail
