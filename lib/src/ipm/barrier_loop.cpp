#include "ipm/barrier_loop.hpp"

#include <iomanip>

#include "core/text.hpp"

namespace tricycle::detail {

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
  while (true) {
    Errors errors = barrier_.errors(iterate_, settings_.constraint_scales);
    if (std::optional<Ending> ending = judge(errors)) return *ending;
    if (std::optional<Ending> ending = context_.limit_reached()) return *ending;
    if (std::optional<Ending> ending = update_barrier(errors)) return *ending;
    if (!barrier_.differentiate_twice(iterate_)) {
      return {Status::failed, barrier_.culprit(iterate_) + " is not finite"};
    }
    if (take_step()) {
      step_ = search_->record();
      ++context_.result.iterations;
    } else if (std::optional<Ending> ending =
                   rescue(barrier_.errors(iterate_, settings_.constraint_scales))) {
      return *ending;
    }
  }
}

bool BarrierLoop::take_step() {
  if (newton_.find(iterate_, mu_, direction_)) return search_->advance(iterate_, direction_, mu_);
  search_->give_up(iterate_, mu_);
  return false;
}

std::optional<Ending> BarrierLoop::update_barrier(Errors& errors) {
  const NlpOptions& options = context_.options;
  Nlp& nlp = barrier_.nlp();
  for (bool stalled = search_->stalled();
       stalled || errors.overall(mu_) <= options.barrier_tol_factor * mu_; stalled = false) {
    const bool tightened = nlp.tighten(mu_, iterate_.x);
    if (!tightened) {
      const double next = std::max(settings_.smallest_mu,
                                   std::min(options.mu_linear_decrease_factor * mu_,
                                            std::pow(mu_, options.mu_superlinear_decrease_power)));
      if (next >= mu_) return stalled ? std::optional(stall(errors)) : std::nullopt;
      mu_ = next;
    }
    search_->reset();
    if (tightened || nlp.follow(mu_)) {
      if (!refresh()) return Ending{Status::failed, barrier_.culprit(iterate_) + " is not finite"};
      errors = barrier_.errors(iterate_, settings_.constraint_scales);
    }
    if (tightened) break;
  }
  return std::nullopt;
}

void BarrierLoop::print_row(double objective, double infeasibility, const Errors& errors,
                            char phase) {
  constexpr int kLevel = 5;
  if (!context_.prints(kLevel)) return;
  if (context_.result.iterations % 10 == 0 || (rows_printed_ == 0 && phase == ' ')) {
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
