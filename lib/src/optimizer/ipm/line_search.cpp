#include "ipm/line_search.hpp"

#include <cctype>

namespace tricycle::detail {
namespace {

constexpr double kTinyStep = 10 * kEpsilon;
constexpr int kWatchdogSteps = 3;
constexpr int kMostSoftSteps = 10;

}  // namespace

LineSearch::LineSearch(Barrier& barrier, Newton& newton, Context& context, Filter filter)
    : barrier_(barrier), newton_(newton), context_(context), filter_(std::move(filter)) {}

void LineSearch::reset() {
  filter_.clear();
  watchdog_.reset();
  shortened_steps_ = soft_steps_ = 0;
  tiny_steps_ = std::min(tiny_steps_, 1);
}

bool LineSearch::try_point(const Iterate& from, const Direction& direction, double length) {
  // A bound left where a rejected trial moved it would give a shorter trial more slack, and so a
  // lower barrier term, with no progress at all.
  if (record_.trials++ > 0) barrier_.undo_step();
  barrier_.step(from, direction, length, mu_, trial_);
  if (barrier_.evaluate(trial_)) return true;
  barrier_.suspect_bounds(trial_);
  return false;
}

/// A point whose derivatives are not finite is no use either.
bool LineSearch::take(Iterate& iterate, const Direction& direction, double primal_length,
                      double dual_length, char kind) {
  barrier_.step_multipliers(iterate, direction, primal_length, dual_length, mu_, trial_);
  if (!barrier_.differentiate(trial_)) {
    barrier_.suspect_bounds(trial_);
    barrier_.differentiate(iterate);
    return false;
  }
  std::swap(iterate, trial_);
  record_.primal_length = primal_length;
  record_.dual_length = dual_length;
  record_.kind = kind;
  return true;
}

bool LineSearch::advance(Iterate& iterate, Direction& direction, double mu) {
  mu_ = mu;
  Barrier::Reach reach = barrier_.reach(iterate, direction, mu);
  record_ = {.size = reach.largest,
             .shift = newton_.events().shift,
             .primal_room = reach.primal_step,
             .dual_room = reach.dual_step};
  const bool tiny = reach.largest_relative < kTinyStep && iterate.theta <= 1e-4;
  if (watchdog_) {
    if (!tiny && watch(iterate, direction, reach)) return true;
    go_back(iterate, direction);
    reach = barrier_.reach(iterate, direction, mu);
    return backtrack(iterate, direction, reach, true) || restore_softly(iterate, direction, reach);
  }

  filter_.begin(iterate, mu, reach.slope);
  if (soft_steps_ > 0) return restore_softly(iterate, direction, reach);
  if (tiny && try_point(iterate, direction, reach.primal_step)) {
    tiny_steps_ = reach.largest_multiplier < 1e-2 ? tiny_steps_ + 1 : 0;
    return take(iterate, direction, reach.primal_step, reach.dual_step, 't');
  }
  tiny_steps_ = 0;
  const int trigger = context_.options.watchdog_shortened_iter_trigger;
  if (trigger > 0 && shortened_steps_ >= trigger) {
    watchdog_ = {iterate, direction, reach.primal_step};
    if (watch(iterate, direction, reach)) return true;
    watchdog_.reset();
    shortened_steps_ = 0;
  }
  return backtrack(iterate, direction, reach, false) || restore_softly(iterate, direction, reach);
}

void LineSearch::give_up(Iterate& iterate, double mu) {
  Direction unused;
  if (watchdog_) go_back(iterate, unused);
  filter_.begin(iterate, mu, 0);
  filter_.add_reference();
  soft_steps_ = shortened_steps_ = tiny_steps_ = 0;
}

bool LineSearch::backtrack(Iterate& iterate, const Direction& direction,
                           const Barrier::Reach& reach, bool skip_full_step) {
  const double shortest = filter_.shortest_step();
  bool full = !skip_full_step;
  for (double length = full ? reach.primal_step : reach.primal_step / 2; full || length > shortest;
       length /= 2, full = false) {
    if (!try_point(iterate, direction, length)) continue;
    const bool accepted = filter_.accepts(trial_, length)
                              ? take(iterate, direction, length, reach.dual_step, ' ')
                              : full && trial_.theta >= iterate.theta &&
                                    iterate.theta + trial_.theta > 0 && correct(iterate, length);
    if (!accepted) continue;
    const char kind = filter_.finish(iterate, length);
    record_.kind = record_.kind == ' ' ? kind : static_cast<char>(std::toupper(kind));
    shortened_steps_ = full ? 0 : shortened_steps_ + 1;
    return true;
  }
  return false;
}

bool LineSearch::correct(Iterate& iterate, double length) {
  corrected_c_ = iterate.c;
  double corrected_length = length;
  double theta = HUGE_VAL;
  for (int round = 0; round < context_.options.max_soc && trial_.theta <= 0.99 * theta; ++round) {
    theta = trial_.theta;
    for (std::size_t row = 0; row < corrected_c_.size(); ++row) {
      corrected_c_[row] = corrected_length * corrected_c_[row] + trial_.c[row];
    }
    if (!newton_.solve(iterate, corrected_c_, mu_, correction_)) return false;
    const Barrier::Reach reach = barrier_.reach(iterate, correction_, mu_);
    corrected_length = reach.primal_step;
    if (!try_point(iterate, correction_, corrected_length)) return false;
    if (filter_.accepts(trial_, length))
      return take(iterate, correction_, corrected_length, reach.dual_step, 'c');
  }
  return false;
}

/// Takes the full step, whatever the filter says, until one is acceptable from where it began.
bool LineSearch::watch(Iterate& iterate, const Direction& direction, const Barrier::Reach& reach) {
  if (!try_point(iterate, direction, reach.primal_step)) return false;
  const bool accepted = filter_.accepts(trial_, watchdog_->length);
  if (!accepted && ++watchdog_->steps > kWatchdogSteps) return false;
  if (!take(iterate, direction, reach.primal_step, reach.dual_step, 'w')) return false;
  if (accepted) {
    record_.kind = filter_.finish(iterate, watchdog_->length);
    watchdog_.reset();
    shortened_steps_ = 0;
  }
  return true;
}

void LineSearch::go_back(Iterate& iterate, Direction& direction) {
  iterate = std::move(watchdog_->iterate);
  direction = std::move(watchdog_->direction);
  watchdog_.reset();
  shortened_steps_ = 0;
  barrier_.differentiate(iterate);
}

/// Takes a step that reduces the error of the primal-dual equations, until the filter accepts one.
bool LineSearch::restore_softly(Iterate& iterate, const Direction& direction,
                                const Barrier::Reach& reach) {
  if (soft_steps_ == 0) filter_.add_reference();
  const double length = std::min(reach.primal_step, reach.dual_step);
  if (++soft_steps_ <= kMostSoftSteps && try_point(iterate, direction, length)) {
    const bool acceptable = filter_.improves(trial_, true);
    const double before = barrier_.primal_dual_error(iterate, mu_);
    if (take(iterate, direction, length, length, acceptable ? 'S' : 's')) {
      if (acceptable) soft_steps_ = 0;
      if (acceptable || barrier_.primal_dual_error(iterate, mu_) <= 0.9999 * before) return true;
      std::swap(iterate, trial_);
      barrier_.differentiate(iterate);
    }
  }
  filter_.add_reference();
  soft_steps_ = shortened_steps_ = 0;
  return false;
}

}  // namespace tricycle::detail
