#include "ipm/barrier_loop.hpp"

#include <iomanip>
#include <utility>

#include "core/text.hpp"

namespace tricycle::detail {
namespace {

constexpr double kLateMu = 1e-8;
constexpr int kMostLateChanges = 10;

}  // namespace

BarrierLoop::BarrierLoop(Nlp& nlp, Context& context, const Settings& settings, const Phase& phase)
    : context_(context),
      settings_(settings),
      phase_(phase),
      barrier_(nlp, context),
      newton_(barrier_, context, phase.regularization),
      rule_(barrier_, newton_, context.comm, settings, phase.mu) {}

Ending BarrierLoop::run() {
  search_.emplace(barrier_, newton_, context_, Filter(iterate_.theta, phase_.theta_growth));
  for (int late_changes = 0;;) {
    const bool changed = barrier_.update_omissions(iterate_, mu(), true);
    if (changed) search_->reset();
    Errors errors = measure(context_.wants_to_stop());
    bool stop = errors.stop;
    if (std::optional<Ending> ending = ending_at(errors)) return *ending;
    // An observer runs on a lone rank, and may just have asked to stop.
    if (context_.observer) stop = context_.wants_to_stop();
    if (stop || context_.result.iterations >= settings_.max_iter)
      return context_.limit_reached(settings_.max_iter).value();
    // Where a pair is biactive but not strongly stationary, leaving out its row lets both sides
    // grow, and putting it back shrinks them, without end. The branch is known by then.
    if (changed && mu() <= kLateMu && ++late_changes > kMostLateChanges &&
        errors.primal <= settings_.acceptable_tol)
      return {Status::failed, "the set of eliminated constraints keeps changing"};

    // Tiny steps that leave a violation cannot reduce it, as happens when dependent rows disagree.
    bool moved = false;
    if (search_->stalled() && errors.primal > settings_.tol) {
      search_->give_up(iterate_, mu());
    } else {
      if (std::optional<Ending> ending = update_barrier(errors)) return *ending;
      if (!barrier_.differentiate_twice(iterate_)) return barrier_.undefined(iterate_);
      moved = take_step(errors);
    }
    if (barrier_.restore_bounds(iterate_)) {
      search_->reset();
    } else if (!moved) {
      if (std::optional<Ending> ending = get_unstuck()) return *ending;
    }
  }
}

std::optional<Ending> BarrierLoop::get_unstuck() {
  const Errors errors = measure();
  if (barrier_.update_omissions(iterate_, mu(), false)) {
    search_->reset();
    search_->give_up(iterate_, mu());
  }
  return rescue(errors);
}

bool BarrierLoop::take_step(const Errors& errors) {
  if (!newton_.find(iterate_, mu(), damping(errors), direction_)) {
    search_->give_up(iterate_, mu());
    return false;
  }
  const double error = errors.overall(phase_.mu_target);
  const bool chosen = rule_.choose(iterate_, error, direction_);
  if (chosen) search_->reset();
  barrier_.set_fraction_to_boundary(chosen ? error : mu());
  if (!search_->advance(iterate_, direction_, mu())) return false;
  step_ = search_->record();
  rule_.note_step(step_);
  ++context_.result.iterations;
  return true;
}

std::optional<Ending> BarrierLoop::update_barrier(Errors& errors) {
  const MuRule::Review review = rule_.review(iterate_, errors, step_.kind == 't');
  if (review == MuRule::Review::changed) search_->reset();
  if (review != MuRule::Review::monotone) return std::nullopt;
  Nlp& nlp = barrier_.nlp();
  for (bool stalled = search_->stalled(); stalled || rule_.is_done(errors); stalled = false) {
    const bool tightened = nlp.tighten(mu(), iterate_.x);
    if (!tightened && !rule_.lower()) return stalled ? std::optional(stall(errors)) : std::nullopt;
    search_->reset();
    if (tightened || nlp.follow(mu())) {
      if (!refresh()) return barrier_.undefined(iterate_);
      errors = measure();
    }
    if (tightened) break;
  }
  return std::nullopt;
}

void BarrierLoop::center_multipliers(int first) {
  const Recycled<Bound>& bounds = barrier_.bounds();
  iterate_.z.resize(bounds.size());
  for (int b = first; b < count(bounds); ++b) iterate_.z[b] = mu() / bounds[b].slack(iterate_.x);
}

void BarrierLoop::report(double objective, double infeasibility, const Errors& errors, char phase,
                         const std::function<Point()>& point) {
  print_row(objective, infeasibility, errors, phase);
  const int iteration = context_.result.iterations;
  if (!context_.observer || std::exchange(context_.last_observed, iteration) == iteration) return;
  context_.observer({iteration, phase == 'r', objective, infeasibility, errors.dual, mu(),
                     step_.size, step_.shift, step_.dual_length, step_.primal_length, step_.trials,
                     &point});
}

void BarrierLoop::print_row(double objective, double infeasibility, const Errors& errors,
                            char phase) {
  constexpr int kLevel = 5;
  if (!context_.prints(kLevel)) return;
  const int frequency = settings_.print_frequency_iter;
  if (context_.result.iterations % frequency != 0 ||
      wall_seconds() - printed_at_ < settings_.print_frequency_time)
    return;
  printed_at_ = wall_seconds();
  if (context_.result.iterations / frequency % 10 == 0 || (rows_printed_ == 0 && phase == ' ')) {
    context_.print(
        kLevel, "iter    objective    inf_pr   inf_du lg(mu)  ||d||  lg(rg) alpha_du alpha_pr  ls");
  }
  ++rows_printed_;
  const auto fixed = [](double value) {
    return concat(std::fixed, std::setprecision(1), std::setw(5), std::log10(value));
  };
  context_.print(kLevel,
                 concat(std::setw(4), context_.result.iterations, phase, std::scientific,
                        std::setprecision(7), std::setw(14), objective, std::setprecision(2), " ",
                        infeasibility, " ", errors.dual, " ", fixed(mu()), " ", step_.size, " ",
                        step_.shift > 0 ? fixed(step_.shift) : "   - ", " ", step_.dual_length, " ",
                        step_.primal_length, step_.kind, std::setw(3), step_.trials));
}

}  // namespace tricycle::detail
