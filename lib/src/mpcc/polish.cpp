#include "mpcc/polish.hpp"

#include "core/vectors.hpp"
#include "ipm/interior_point.hpp"

namespace tricycle::detail {
namespace {

/// Where a bound and its multiplier both vanish, an interior point is about sqrt(mu) from each.
constexpr double kActive = 1e-4;
constexpr int kMostMoves = 20;
/// A solve that starts at its solution needs few iterations. One that does not has gone astray.
constexpr int kMostIterations = 30;

/// What a branch does to the two bounds of a pair.
enum class Hold : char { y, z, neither, y_and_free_z, z_and_free_y };
using Branch = std::vector<Hold>;

class BranchNlp final : public NlpWrapper {
 public:
  BranchNlp(PairedNlp& inner, const Branch& branch) : NlpWrapper(&inner) {
    Items& variables = shape_.variables;
    for (std::size_t k = 0; k < branch.size(); ++k) {
      if (branch[k] == Hold::neither) continue;
      const bool holds_y = branch[k] == Hold::y || branch[k] == Hold::y_and_free_z;
      const Side& held = holds_y ? inner.pairs()[k].y : inner.pairs()[k].z;
      const Side& other = holds_y ? inner.pairs()[k].z : inner.pairs()[k].y;
      variables.lower[held.variable] = variables.upper[held.variable] = held.bound;
      if (branch[k] == Hold::y || branch[k] == Hold::z) continue;
      if (variables.lower[other.variable] == variables.upper[other.variable]) continue;
      (other.sign > 0 ? variables.lower : variables.upper)[other.variable] = -other.sign * HUGE_VAL;
    }
    variables.ghosts->fill(variables.lower);
    variables.ghosts->fill(variables.upper);
  }
};

class Polisher {
 public:
  Polisher(PairedNlp& nlp, Context& context)
      : nlp_(nlp),
        context_(context),
        budget_(2 * kMostIterations + context.result.iterations / 2) {}

  std::optional<Stationary> run(const Point& near) {
    for (const Pair& pair : nlp_.pairs())
      branch_.push_back(pair.y.at(near.x) <= pair.z.at(near.x) ? Hold::y : Hold::z);
    best_ = solve(branch_, near, 1e-8);
    if (!best_) return std::nullopt;
    budget_ += context_.result.iterations;
    for (int move = 0; move < kMostMoves && best_->kind != Stationarity::strong && descend();
         ++move) {
    }
    // Dependent gradients leave the multipliers undecided, and others may show a stronger class.
    if (best_->kind != Stationarity::strong) certify(true);
    if (best_->kind > Stationarity::m) certify(false);
    return std::move(best_);
  }

 private:
  std::optional<Stationary> solve(const Branch& branch, Point point, double mu) {
    if (best_ && context_.result.iterations >= budget_) return std::nullopt;
    BranchNlp problem(nlp_, branch);
    const WarmStart warm(context_, mu, mu, kMostIterations);
    const Ending ending = solve_nlp(problem, context_, point);
    if (ending.status != Status::optimal) return std::nullopt;
    if (nlp_.worst_pair(point.x, context_.comm).product > context_.options.mpcc_tol)
      return std::nullopt;
    return Stationary(nlp_, context_, std::move(point));
  }

  [[nodiscard]] double margin() const { return 1e-6 * std::max(1.0, std::abs(best_->objective)); }

  /// Releases the held sides with negative multipliers: all of them, or failing that the steepest.
  bool descend() {
    const Communicator& comm = context_.comm;
    const auto held = [&](const Biactive& pair) {
      return branch_[pair.pair] == Hold::y ? pair.y : pair.z;
    };
    double steepest = 0;
    int descending = 0;
    for (const Biactive& pair : best_->biactive) {
      steepest = std::min(steepest, held(pair));
      descending += held(pair) < -best_->zero ? 1 : 0;
    }
    steepest = comm.min(steepest);
    descending = comm.sum(descending);
    for (int attempt = 0; attempt < std::min(descending, 2); ++attempt) {
      Branch other = branch_;
      for (const Biactive& pair : best_->biactive) {
        if (attempt == 0 ? held(pair) < -best_->zero : held(pair) == steepest) {
          other[pair.pair] = other[pair.pair] == Hold::y ? Hold::z : Hold::y;
        }
      }
      std::optional<Stationary> found = solve(other, best_->point, 1e-6);
      if (!found || found->objective >= best_->objective - margin()) continue;
      best_ = std::move(found);
      branch_ = std::move(other);
      return true;
    }
    return false;
  }

  /// The point is strongly stationary if it stays put with neither side of the biactive pairs held
  /// (thesis 6.13), and M-stationary if it does with no bound on the sides that are not held.
  void certify(bool strong) {
    Branch loose = branch_;
    for (const Biactive& pair : best_->biactive) {
      if (strong) {
        loose[pair.pair] = Hold::neither;
      } else if (std::min(pair.y, pair.z) < -best_->zero) {
        loose[pair.pair] = branch_[pair.pair] == Hold::y ? Hold::y_and_free_z : Hold::z_and_free_y;
      }
    }
    std::optional<Stationary> found = solve(loose, best_->point, 1e-8);
    if (!found || found->kind >= best_->kind) return;
    double moved = 0;
    const Vector& x = best_->point.x;
    for (const Pair& pair : nlp_.pairs()) {
      for (const Side& side : {pair.y, pair.z}) {
        if (side.at(x) <= kActive) moved = std::max(moved, std::abs(side.at(found->point.x)));
      }
    }
    if (context_.comm.max(moved) > kActive ||
        std::abs(found->objective - best_->objective) > margin())
      return;
    // Both points solve the loose problem, so they share its multipliers.
    found->point.x = x;
    Stationary checked(nlp_, context_, std::move(found->point));
    if (checked.kind < best_->kind) best_ = std::move(checked);
  }

  PairedNlp& nlp_;
  Context& context_;
  /// The count of iterations after which no further branch is tried.
  int budget_;
  Branch branch_;
  std::optional<Stationary> best_;
};

}  // namespace

WarmStart::WarmStart(Context& context, double mu, double push, int most_iterations)
    : context_(context), saved_(context.options) {
  NlpOptions& options = context.options;
  options.warm_start_init_point = true;
  options.mu_init = mu;
  options.warm_start_bound_push = options.warm_start_bound_frac =
      options.warm_start_mult_bound_push = push;
  options.max_iter = static_cast<int>(
      std::min<Index>(options.max_iter, Index{context.result.iterations} + most_iterations));
}

Stationary::Stationary(PairedNlp& nlp, Context& context, Point solution)
    : point(std::move(solution)) {
  const Communicator& comm = context.comm;
  const Nlp::Shape& shape = nlp.shape();
  point.resize(nlp.variables(), nlp.constraints());
  objective = comm.sum(nlp.objective(point.x));
  Vector pull(nlp.variables());
  nlp.gradient(point.x, pull);
  const double scale = std::max(1.0, comm.max(norm_inf(pull)));
  zero = kActive * scale;
  Vector jacobian(shape.jacobian.size());
  nlp.jacobian(point.x, jacobian);
  for (int e = 0; e < count(jacobian); ++e)
    pull[shape.jacobian[e].column] += jacobian[e] * point.lambda[shape.jacobian[e].row];
  shape.variables.ghosts->sum(pull);

  for (int k = 0; k < count(nlp.pairs()); ++k) {
    const auto& [y, z, row] = nlp.pairs()[k];
    for (const Side& side : {y, z}) {
      if (side.at(point.x) > kActive) continue;
      (side.sign > 0 ? point.z_lower : point.z_upper)[side.variable] =
          side.sign * pull[side.variable];
      (side.sign > 0 ? point.z_upper : point.z_lower)[side.variable] = 0;
    }
    if (std::max(y.at(point.x), z.at(point.x)) <= kActive) {
      biactive.push_back({k, y.sign * pull[y.variable], z.sign * pull[z.variable]});
    }
  }
  int conditions = static_cast<int>(conditions_met(biactive, zero));
  comm.reduce<int>({&conditions, 1}, MPI_BAND);
  kind = class_of(conditions);
}

std::optional<Stationary> polish(PairedNlp& nlp, Context& context, const Point& near) {
  return Polisher(nlp, context).run(near);
}

}  // namespace tricycle::detail
