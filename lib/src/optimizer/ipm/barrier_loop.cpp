#include "ipm/barrier_loop.hpp"

#include <iomanip>

#include "core/text.hpp"

namespace tricycle::detail {
namespace {

constexpr double kLateMu = 1e-8;
constexpr int kMostLateChanges = 10;

}  // namespace

BarrierLoop::BarrierLoop(Nlp& nlp, Context& context, const Settings& settings)
    : context_(context),
      settings_(settings),
      barrier_(nlp, context),
      newton_(barrier_, context, settings.regularization) {}

bool BarrierLoop::refresh() {
  return barrier_.evaluate(iterate_) && barrier_.differentiate(iterate_);
}

Ending BarrierLoop::run(double mu) {
  mu_ = mu;
  search_.emplace(barrier_, newton_, context_, Filter(iterate_.theta, settings_.theta_growth));
  for (int late_changes = 0;;) {
    const bool changed = barrier_.update_omissions(iterate_, mu_, true);
    if (changed) search_->reset();
    Errors errors = measure(context_.wants_to_stop());
    if (std::optional<Ending> ending = judge(errors)) return *ending;
    if (errors.stop || context_.result.iterations >= context_.options.max_iter)
      return context_.limit_reached().value();
    // Where a pair is biactive but not strongly stationary, leaving out its row lets both sides
    // grow, and putting it back shrinks them, without end. The branch is known by then.
    if (changed && mu_ <= kLateMu && ++late_changes > kMostLateChanges &&
        errors.primal <= context_.options.acceptable_tol)
      return {Status::failed, "the set of eliminated constraints keeps changing"};
    if (search_->stalled() && errors.primal > context_.options.tol) {
      // The steps cannot reduce the violation, as happens when dependent rows disagree.
      search_->give_up(iterate_, mu_);
      if (std::optional<Ending> ending = get_unstuck()) return *ending;
      continue;
    }
    if (std::optional<Ending> ending = update_barrier(errors)) return *ending;
    if (!barrier_.differentiate_twice(iterate_)) {
      return {Status::failed, barrier_.culprit(iterate_) + " is not finite"};
    }
    const bool moved = take_step(errors);
    if (moved) {
      step_ = search_->record();
      if (settings_.impatient) patience_.note_step(step_.primal_room, step_.dual_room);
      ++context_.result.iterations;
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
  if (barrier_.update_omissions(iterate_, mu_, false)) {
    search_->reset();
    search_->give_up(iterate_, mu_);
  }
  return rescue(errors);
}

bool BarrierLoop::take_step(const Errors& errors) {
  const double error = errors.overall(settings_.mu_target);
  const double damping = patience_.damping(iterate_.objective, error);
  if (!newton_.find(iterate_, mu_, damping, direction_)) {
    search_->give_up(iterate_, mu_);
    return false;
  }
  if (free_mu_) {
    mu_ = adaptive_->choose(iterate_, mu_, error, direction_);
    search_->reset();
  }
  barrier_.set_fraction_to_boundary(free_mu_ ? error : mu_);
  return search_->advance(iterate_, direction_, mu_);
}

bool BarrierLoop::wants_adaptive() {
  if (settings_.mu_strategy == MuStrategy::monotone || barrier_.total_bounds() == 0) return false;
  if (settings_.mu_strategy == MuStrategy::adaptive) return true;
  // The solution of a square system does not depend on mu.
  return barrier_.freedom() > 0 && patience_.tires_of(mu_);
}

std::optional<Ending> BarrierLoop::update_barrier(Errors& errors) {
  if (wants_adaptive() && !adaptive_)
    adaptive_.emplace(barrier_, newton_, context_.comm, settings_.smallest_mu,
                      settings_.mu_strategy == MuStrategy::automatic);
  if (const double raised = patience_.raised(mu_, errors.overall(mu_), context_.options.mu_init);
      raised != mu_) {
    mu_ = raised;
    adaptive_.reset();
    free_mu_ = false;
    search_->reset();
    return std::nullopt;
  }
  if (!adaptive_) return lower_barrier(errors);
  const bool was_free = free_mu_;
  const bool tiny = step_.kind == 't';
  free_mu_ = adaptive_->stays_free(iterate_, errors.overall(settings_.mu_target), tiny);
  if (free_mu_) return std::nullopt;
  if (!was_free) return lower_barrier(errors);
  mu_ = adaptive_->monotone_mu(iterate_);
  search_->reset();
  return std::nullopt;
}

std::optional<Ending> BarrierLoop::lower_barrier(Errors& errors) {
  const NlpOptions& options = context_.options;
  Nlp& nlp = barrier_.nlp();
  for (bool stalled = search_->stalled(); stalled || patience_.wants_lower() ||
                                          errors.overall(mu_) <= options.barrier_tol_factor * mu_;
       stalled = false) {
    const bool tightened = nlp.tighten(mu_, iterate_.x);
    if (!tightened) {
      const double next = std::max(settings_.smallest_mu,
                                   std::min(options.mu_linear_decrease_factor * mu_,
                                            std::pow(mu_, options.mu_superlinear_decrease_power)));
      if (next >= mu_) return stalled ? std::optional(stall(errors)) : std::nullopt;
      mu_ = next;
    }
    search_->reset();
    patience_.reset();
    if (tightened || nlp.follow(mu_)) {
      if (!refresh()) return Ending{Status::failed, barrier_.culprit(iterate_) + " is not finite"};
      errors = measure();
    }
    if (tightened) break;
  }
  return std::nullopt;
}

void BarrierLoop::print_row(double objective, double infeasibility, const Errors& errors,
                            char phase) {
  constexpr int kLevel = 5;
  if (!context_.prints(kLevel)) return;
  const int frequency = context_.options.print_frequency_iter;
  if (context_.result.iterations % frequency != 0 ||
      wall_seconds() - printed_at_ < context_.options.print_frequency_time)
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
                        infeasibility, " ", errors.dual, " ", fixed(mu_), " ", step_.size, " ",
                        step_.shift > 0 ? fixed(step_.shift) : "   - ", " ", step_.dual_length, " ",
                        step_.primal_length, step_.kind, std::setw(3), step_.trials));
}

}  // namespace tricycle::detail
