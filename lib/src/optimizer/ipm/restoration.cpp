#include "ipm/restoration.hpp"

#include <utility>

#include "core/vectors.hpp"

namespace tricycle::detail {
namespace {

constexpr double kLargestKeptMultiplier = 1000;
constexpr int kLoosenings = 3;
constexpr int kLooseSteps = 30;
constexpr int kPatientSteps = 50;
constexpr double kProgress = 0.9;
constexpr double kLoosening = 1e-6;

class RestorationPhase final : public BarrierLoop {
 public:
  RestorationPhase(RestorationProblem& problem, const Stranded& stranded, Context& context,
                   const Settings& settings, double mu)
      : BarrierLoop(problem, context, settings,
                    {Regularization::uniform, {mu, settings.tol / 1100, true}, 1e8, {}}),
        problem_(problem),
        stranded_(stranded),
        original_(stranded.iterate) {}

  /// Status::optimal means that the original problem can go on, and Status::acceptable that the
  /// point is feasible although the original's filter bars it.
  Ending solve() {
    iterate_ = {original_.x, Vector(original_.lambda.size(), 0), {}, {}};
    // The original's bounds come first, in the same order.
    for (const double z : original_.z)
      iterate_.z.push_back(std::min(z, RestorationProblem::kPenalty));
    Ending ending = absorb() ? run() : barrier_.undefined(iterate_);
    if (!minimum_ || ending.solved() || ending.met_limit()) return ending;
    original_ = *minimum_;
    return infeasible();
  }

  /// The last point, with the multipliers that restoration had for it.
  [[nodiscard]] Iterate last_point() const {
    Iterate point = original_;
    point.lambda = iterate_.lambda;
    return point;
  }

 private:
  /// Lets p and n take up the whole violation.
  bool absorb() {
    problem_.absorb(original_.c, mu(), iterate_.x);
    center_multipliers(count(original_.z));
    std::ranges::fill(iterate_.lambda, 0);
    return refresh();
  }

  bool evaluate_original() {
    // A step of length zero gives the point room at any bound that restoration has moved.
    original_.x.assign(iterate_.x.begin(), iterate_.x.begin() + count(original_.x));
    stranded_.barrier.step(original_, {original_.x, {}, {}}, 0, stranded_.mu, original_);
    return stranded_.barrier.evaluate(original_);
  }

  std::optional<Ending> ending_at(Errors& errors) override {
    if (std::exchange(first_, false)) return std::nullopt;
    const bool finite = evaluate_original();
    const Errors theirs = stranded_.barrier.errors(original_, stranded_.origins);
    violation_ = theirs.primal;
    if (finite && violation_ <= stranded_.wanted && stranded_.filter.improves(original_, false))
      return optimal();
    report(stranded_.objective_factor * original_.objective, theirs.unscaled_violation, errors, 'r',
           [this] { return stranded_.form.leave(stranded_.barrier.point_of(original_)); });

    // Large multipliers can give the Hessian a curvature that keeps the steps tiny. They are zero
    // when restoration starts again.
    if (++steps_ % kPatientSteps == 0 && !minimum_) {
      const double before = std::exchange(watched_theta_, original_.theta);
      if (original_.theta > before / 2 && step_.shift > 0 && !is_feasible()) return optimal();
    }
    if (minimum_ && original_.theta < kProgress * minimum_->theta) minimum_.reset();
    if (minimum_ && context_.result.iterations >= last_step_) return infeasible();
    const double error = errors.overall(0);
    acceptable_ = error <= settings_.acceptable_tol ? acceptable_ + 1 : 0;
    // A small violation may be only what the barrier leaves, so it is given longer to vanish.
    const double wanted = is_feasible() ? settings_.tol / 100 : settings_.tol;
    if (error <= wanted || acceptable_ >= std::max(settings_.acceptable_iter, 15)) {
      if (is_feasible() || loosenings_++ == kLoosenings) return converged();
      if (!minimum_) {
        minimum_ = original_;
        last_step_ = context_.result.iterations + kLooseSteps;
      }
      // What holds a variable in large units back may be only its distance from the reference.
      problem_.loosen(kLoosening);
      search_->reset();
      refresh();
      errors = measure();
    }
    if (errors.largest_x > settings_.diverging_iterates_tol) return failure("diverged");
    return std::nullopt;
  }

  [[nodiscard]] bool is_feasible() const { return violation_ <= 100 * settings_.tol; }

  [[nodiscard]] Ending converged() const {
    return is_feasible() ? Ending{Status::acceptable, {}} : infeasible();
  }

  [[nodiscard]] static Ending infeasible() {
    return {Status::infeasible,
            "the violation is at a local minimum, so the problem may be infeasible"};
  }

  [[nodiscard]] static Ending failure(const std::string& what) {
    return {Status::failed, "feasibility restoration " + what, Cause::restoration};
  }

  /// Restoration has its own restoration in closed form, since p and n can absorb any violation.
  std::optional<Ending> rescue(const Errors& errors) override {
    if (errors.overall(0) <= settings_.acceptable_tol) return converged();
    if (iterate_.theta <= 0.01 * settings_.tol || step_.kind == 'R')
      return is_feasible() ? converged() : failure("could not make progress");
    if (!evaluate_original() || !absorb()) return barrier_.undefined(iterate_);
    step_ = {.kind = 'R'};
    ++context_.result.iterations;
    return std::nullopt;
  }

  Ending stall(const Errors& /*errors*/) override { return converged(); }

  RestorationProblem& problem_;
  const Stranded& stranded_;
  Iterate original_;
  double violation_ = HUGE_VAL;
  bool first_ = true;
  int acceptable_ = 0;
  int loosenings_ = 0;
  /// A minimum of the violation. It stands unless looser steps get below it by `last_step_`.
  std::optional<Iterate> minimum_;
  int last_step_ = 0;
  int steps_ = 0;
  double watched_theta_ = original_.theta;
};

/// The bound multipliers take one Newton step for the whole of restoration, and the others restart.
void resume(const Stranded& stranded, const Communicator& comm, Iterate& found) {
  const Iterate& before = stranded.iterate;
  Direction direction{Vector(found.x.size(), 0), Vector(found.lambda.size(), 0), {}};
  const Recycled<Bound>& bounds = stranded.barrier.bounds();
  for (int b = 0; b < count(bounds); ++b) {
    direction.z.push_back((stranded.mu - before.z[b] * bounds[b].slack(found.x)) /
                          bounds[b].slack(before.x));
  }
  const double length = stranded.barrier.reach(before, direction, stranded.mu).dual_step;
  stranded.barrier.step_multipliers(before, direction, 0, length, stranded.mu, found);
  if (comm.max(norm_inf(found.z)) > kLargestKeptMultiplier) std::ranges::fill(found.z, 1);
  std::ranges::fill(found.lambda, 0);
}

}  // namespace

std::optional<Ending> restore_feasibility(const Stranded& stranded, Context& context,
                                          const Settings& settings) {
  const double mu = std::max(stranded.mu, context.comm.max(norm_inf(stranded.iterate.c)));
  RestorationProblem problem(stranded.barrier, stranded.iterate.x, stranded.model_variables, mu);
  RestorationPhase phase(problem, stranded, context, settings, mu);
  const Ending ending = phase.solve();
  Iterate found = phase.last_point();
  if (ending.solved()) resume(stranded, context.comm, found);
  stranded.iterate = std::move(found);
  const bool finite = stranded.barrier.evaluate(stranded.iterate) &&
                      stranded.barrier.differentiate(stranded.iterate);
  if (!ending.solved()) return ending;
  if (!finite) return stranded.barrier.undefined(stranded.iterate, " after restoration");
  return ending.status == Status::acceptable ? std::optional(ending) : std::nullopt;
}

}  // namespace tricycle::detail
