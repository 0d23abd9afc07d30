#include "ipm/restoration.hpp"

#include <utility>

#include "core/vectors.hpp"

namespace tricycle::detail {
namespace {

constexpr double kLargestKeptMultiplier = 1000;

class RestorationPhase final : public BarrierLoop {
 public:
  RestorationPhase(RestorationProblem& problem, const Stranded& stranded, Context& context)
      : BarrierLoop(problem, context,
                    {Regularization::uniform, context.options.tol / 1100, 1e8, {}}),
        problem_(problem),
        stranded_(stranded),
        original_(stranded.iterate) {}

  /// Status::optimal means that the original problem can go on.
  Ending solve(double mu) {
    iterate_ = {original_.x, Vector(original_.lambda.size(), 0), {}, {}};
    problem_.absorb(original_.c, mu, iterate_.x);
    // The original's bounds come first, in the same order.
    for (const double z : original_.z)
      iterate_.z.push_back(std::min(z, RestorationProblem::kPenalty));
    center_multipliers(mu);
    if (!refresh()) return {Status::failed, barrier_.culprit(iterate_) + " is not finite"};
    return run(mu);
  }

  /// The last point, with the multipliers that restoration had for it.
  [[nodiscard]] Iterate last_point() const {
    Iterate point = original_;
    point.lambda = iterate_.lambda;
    return point;
  }

 private:
  void center_multipliers(double mu) {
    const std::vector<Bound>& bounds = barrier_.bounds();
    iterate_.z.resize(bounds.size());
    for (std::size_t b = original_.z.size(); b < bounds.size(); ++b)
      iterate_.z[b] = mu / bounds[b].slack(iterate_.x);
  }

  std::optional<Ending> judge(const Errors& errors) override {
    if (std::exchange(first_, false)) return std::nullopt;
    Barrier& barrier = stranded_.barrier;
    // A step of length zero gives the point room at any bound that restoration has moved.
    original_.x.assign(iterate_.x.begin(), iterate_.x.begin() + count(original_.x));
    barrier.step(original_, {original_.x, {}, {}}, 0, stranded_.mu, original_);
    const bool finite = barrier.evaluate(original_);
    const Errors theirs = barrier.errors(original_, stranded_.origins);
    violation_ = theirs.primal;
    if (finite && violation_ <= stranded_.wanted && stranded_.filter.improves(original_, false)) {
      return Ending{Status::optimal, {}};
    }
    print_row(stranded_.objective_factor * original_.objective, theirs.unscaled_violation, errors,
              'r');

    const NlpOptions& options = context_.options;
    const double error = errors.overall(0);
    acceptable_ = error <= options.acceptable_tol ? acceptable_ + 1 : 0;
    // A small violation may be only what the barrier leaves, so it is given longer to vanish.
    const double wanted = violation_ <= 100 * options.tol ? options.tol / 100 : options.tol;
    if (error <= wanted || acceptable_ >= std::max(options.acceptable_iter, 15)) return converged();
    if (errors.largest_x > options.diverging_iterates_tol)
      return Ending{Status::diverging, "the iterates diverge"};
    return std::nullopt;
  }

  [[nodiscard]] Ending converged() const {
    if (violation_ <= 100 * context_.options.tol) return {Status::acceptable, {}};
    return {Status::infeasible,
            "the violation is at a local minimum, so the problem may be infeasible"};
  }

  /// Restoration has its own restoration in closed form, since p and n can absorb any violation.
  std::optional<Ending> rescue(const Errors& errors) override {
    const NlpOptions& options = context_.options;
    if (errors.overall(0) <= options.acceptable_tol) return converged();
    if (iterate_.theta <= 0.01 * options.tol || step_.kind == 'R') {
      if (violation_ <= 100 * options.tol) return converged();
      return Ending{Status::failed, "feasibility restoration could not make progress"};
    }
    original_.x.assign(iterate_.x.begin(), iterate_.x.begin() + count(original_.x));
    stranded_.barrier.evaluate(original_);
    problem_.absorb(original_.c, mu_, iterate_.x);
    center_multipliers(mu_);
    std::ranges::fill(iterate_.lambda, 0);
    if (!refresh()) return Ending{Status::failed, barrier_.culprit(iterate_) + " is not finite"};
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
};

/// The bound multipliers take one Newton step for the whole of restoration, and the others restart.
void resume(const Stranded& stranded, const Communicator& comm, Iterate& found) {
  const Iterate& before = stranded.iterate;
  Direction direction{Vector(found.x.size(), 0), Vector(found.lambda.size(), 0), {}};
  const std::vector<Bound>& bounds = stranded.barrier.bounds();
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

std::optional<Ending> restore_feasibility(const Stranded& stranded, Context& context) {
  const double mu = std::max(stranded.mu, context.comm.max(norm_inf(stranded.iterate.c)));
  RestorationProblem problem(stranded.barrier, stranded.iterate.x, stranded.model_variables, mu);
  RestorationPhase phase(problem, stranded, context);
  const Ending ending = phase.solve(mu);
  Iterate found = phase.last_point();
  if (ending.solved()) resume(stranded, context.comm, found);
  stranded.iterate = std::move(found);
  const bool finite = stranded.barrier.evaluate(stranded.iterate) &&
                      stranded.barrier.differentiate(stranded.iterate);
  if (!ending.solved()) return ending;
  if (!finite)
    return Ending{Status::failed,
                  stranded.barrier.culprit(stranded.iterate) + " is not finite after restoration"};
  // The point is feasible and yet the filter bars it, so the filter has to go.
  if (ending.status == Status::acceptable) stranded.filter.clear();
  return std::nullopt;
}

}  // namespace tricycle::detail
