#include "mpcc/polish.hpp"

#include <numeric>

#include "ipm/interior_point.hpp"
#include "mpcc/branch.hpp"
#include "mpcc/stationarity.hpp"

namespace tricycle::detail {
namespace {

constexpr int kMostMoves = 20;
/// A solve that starts at its solution needs few iterations. One that does not has gone astray.
constexpr int kMostIterations = 30;
/// A branch that is seen to descend is followed for this many.
constexpr int kLongDescent = 200;
/// Every branch is checked if there are at most this many biactive pairs.
constexpr int kFewPairs = 6;

bool has_negative(const Biactive& pair) {
  return std::min(pair.y, pair.z) < 0;
}

class Polisher {
 public:
  Polisher(PairedNlp& nlp, const Judge& judge, Context& context)
      : nlp_(nlp),
        judge_(judge),
        context_(context),
        comm_(context.comm),
        budget_(2 * kMostIterations + context.result.iterations / 2) {}

  std::optional<Candidate> run(const Point& near) {
    branch_ = nearest_branch(nlp_, near.x);
    best_ = solve(branch_, near, 1e-8);
    if (!best_) return std::nullopt;
    budget_ += context_.result.iterations;
    for (int move = 0; move < kMostMoves && !best_->b_stationary && !best_->diverging; ++move) {
      const bool few = comm_.sum(count(best_->verdict.biactive)) <= kFewPairs;
      if (!(few ? search_branches() : follow_multipliers())) break;
    }
    if (best_->diverging) return std::move(best_);
    // Dependent gradients leave the multipliers undecided, and others may show a stronger class.
    if (best_->kind != Stationarity::strong) strengthen(true);
    if (best_->kind > Stationarity::m) strengthen(false);
    return std::move(best_);
  }

 private:
  std::optional<Candidate> solve(const Branch& branch, Point point, double mu) {
    BranchNlp problem(nlp_, branch);
    const auto attempt = [&](double first_mu, int most_iterations) {
      const KeptOptions kept(context_);
      start_warm(context_.options, first_mu, first_mu);
      limit_iterations(context_, most_iterations);
      return solve_nlp(problem, context_, point).status;
    };
    Status status = attempt(mu, kMostIterations);
    Candidate found(nlp_, judge_, comm_, point);
    const bool is_branch = comm_.all(
        std::ranges::all_of(branch, [](Hold hold) { return hold == Hold::y || hold == Hold::z; }));
    if (status == Status::iteration_limit && is_branch && best_ && is_lower(found)) {
      status = attempt(1e-3, kLongDescent);
      found = Candidate(nlp_, judge_, comm_, point);
    }
    found.diverging = status == Status::diverging && is_branch && found.verdict.is_feasible();
    if (found.diverging) return found;
    if (status != Status::optimal && status != Status::acceptable) return std::nullopt;
    if (!found.verdict.objection(Status::optimal, context_.options).empty()) return std::nullopt;
    if (status == Status::acceptable && !has_accurate_multipliers(found)) return std::nullopt;
    return found;
  }

  [[nodiscard]] bool has_accurate_multipliers(const Candidate& candidate) const {
    return candidate.verdict.relative.stationarity <= context_.options.acceptable_tol;
  }

  /// The least difference from the best objective that is not an inaccuracy of the two solves.
  [[nodiscard]] double margin(const Candidate& other) const {
    return 10 * (best_->verdict.uncertainty + other.verdict.uncertainty) +
           1e-6 * std::min(1.0, best_->verdict.sizes.objective);
  }

  [[nodiscard]] bool is_lower(const Candidate& other) const {
    return other.diverging || other.verdict.objective < best_->verdict.objective - margin(other);
  }

  /// Moves to the solution of a branch if it is lower.
  bool move_to(std::optional<Candidate>& found, Branch branch) {
    if (!found || !is_lower(*found)) return false;
    best_ = std::move(found);
    branch_ = std::move(branch);
    return true;
  }

  /// The best point with the multipliers of `other`, if they are multipliers there too and show
  /// the same pairs as biactive.
  [[nodiscard]] std::optional<Candidate> with_multipliers_of(const Point& other) const {
    Point point = other;
    point.x = best_->point.x;
    Candidate mixed(nlp_, judge_, comm_, std::move(point));
    const bool same = std::ranges::equal(mixed.verdict.biactive, best_->verdict.biactive, {},
                                         &Biactive::condition, &Biactive::condition);
    if (!comm_.all(same) || !mixed.verdict.objection(Status::optimal, context_.options).empty())
      return std::nullopt;
    return mixed;
  }

  [[nodiscard]] int pair_of(const Biactive& biactive) const {
    return nlp_.pair_of(biactive.condition, best_->point.x);
  }

  /// Solves the branches through the best point that no multipliers have yet shown to be
  /// stationary. Returns true if one descends. A branch is a number with a bit for each biactive
  /// pair of any rank, which is set if z is held and y is free.
  bool search_branches() {
    const std::vector<Biactive> pairs = best_->verdict.biactive;
    const std::vector<int> firsts = offsets<int>(comm_.all_gather(count(pairs)));
    const int first = firsts[comm_.rank()];
    std::vector<int> proven(std::size_t{1} << firsts.back(), 0);
    const auto holds_z = [&](int branch, int k) { return (branch >> (first + k) & 1) != 0; };
    const auto note = [&](const std::vector<Biactive>& multipliers) {
      std::vector<int> covered(proven.size(), 1);
      for (int branch = 0; branch < count(covered); ++branch) {
        for (int k = 0; k < count(multipliers); ++k) {
          if ((holds_z(branch, k) ? multipliers[k].y : multipliers[k].z) < 0) covered[branch] = 0;
        }
      }
      comm_.reduce<int>(covered, Op::min);
      std::ranges::transform(proven, covered, proven.begin(), std::bit_or());
    };
    note(pairs);

    // The branches that free the most sides with negative multipliers are likeliest to descend.
    std::vector<int> promise(proven.size(), 0);
    for (int branch = 0; branch < count(promise); ++branch) {
      for (int k = 0; k < count(pairs); ++k)
        promise[branch] += (holds_z(branch, k) ? pairs[k].y : pairs[k].z) < 0 ? 1 : 0;
    }
    comm_.reduce<int>(promise, Op::sum);
    std::vector<int> order(proven.size());
    std::iota(order.begin(), order.end(), 0);
    std::ranges::stable_sort(order, std::greater(), [&](int branch) { return promise[branch]; });

    bool unsolved = false;
    for (const int branch : order) {
      if (proven[branch] != 0 || context_.limit_reached()) continue;
      // After a branch that could not be solved there is little hope of a proof.
      if (unsolved && context_.result.iterations >= budget_) break;
      Branch other = branch_;
      for (int k = 0; k < count(pairs); ++k)
        other[pair_of(pairs[k])] = holds_z(branch, k) ? Hold::z : Hold::y;
      std::optional<Candidate> found = solve(other, best_->point, 1e-6);
      if (move_to(found, std::move(other))) return true;
      unsolved = unsolved || !found;
      if (found) found = with_multipliers_of(found->point);
      if (found) note(found->verdict.biactive);
    }
    best_->b_stationary = std::ranges::count(proven, 0) == 0;
    return false;
  }

  /// Releases the held sides with negative multipliers: all of them, or failing that the steepest.
  /// Returns true if that descends.
  bool follow_multipliers() {
    const auto held = [&](const Biactive& pair) {
      return branch_[pair_of(pair)] == Hold::y ? pair.y : pair.z;
    };
    double steepest = 0;
    int descending = 0;
    for (const Biactive& pair : best_->verdict.biactive) {
      steepest = std::min(steepest, held(pair));
      descending += held(pair) < 0 ? 1 : 0;
    }
    steepest = comm_.min(steepest);
    descending = comm_.sum(descending);
    for (int attempt = 0; attempt < std::min(descending, 2); ++attempt) {
      if (context_.result.iterations >= budget_) break;
      Branch other = branch_;
      for (const Biactive& pair : best_->verdict.biactive) {
        if (attempt == 0 ? held(pair) >= 0 : held(pair) != steepest) continue;
        Hold& hold = other[pair_of(pair)];
        hold = hold == Hold::y ? Hold::z : Hold::y;
      }
      std::optional<Candidate> found = solve(other, best_->point, 1e-6);
      if (move_to(found, std::move(other))) return true;
    }
    return false;
  }

  /// The point is strongly stationary if it stays put with neither side of the biactive pairs held
  /// (thesis 6.13), and M-stationary if it does with no bound on the sides that are not held.
  void strengthen(bool strong) {
    Branch loose = branch_;
    for (const Biactive& pair : best_->verdict.biactive) {
      Hold& hold = loose[pair_of(pair)];
      if (strong) {
        hold = Hold::neither;
      } else if (has_negative(pair)) {
        hold = hold == Hold::y ? Hold::y_and_free_z : Hold::z_and_free_y;
      }
    }
    BranchNlp problem(nlp_, loose);
    Point point = best_->point;
    {
      const KeptOptions kept(context_);
      start_warm(context_.options, 1e-8, 1e-8);
      limit_iterations(context_, kMostIterations);
      if (!solve_nlp(problem, context_, point).solved()) return;
    }
    std::optional<Candidate> found = with_multipliers_of(point);
    if (!found || found->kind >= best_->kind) return;
    found->b_stationary = found->b_stationary || best_->b_stationary;
    best_ = std::move(found);
  }

  PairedNlp& nlp_;
  const Judge& judge_;
  Context& context_;
  const Communicator& comm_;
  /// The count of iterations after which no further branch is tried, unless a proof is in reach.
  int budget_;
  Branch branch_;
  std::optional<Candidate> best_;
};

}  // namespace

Candidate::Candidate(PairedNlp& nlp, const Judge& judge, const Communicator& comm, Point solution)
    : point(std::move(solution)) {
  const Nlp::Shape& shape = nlp.shape();
  point.resize(nlp.variables(), nlp.constraints());
  Vector pull(nlp.variables());
  nlp.gradient(point.x, pull);
  Vector jacobian(shape.jacobian.size());
  nlp.jacobian(point.x, jacobian);
  for (int e = 0; e < count(jacobian); ++e)
    pull[shape.jacobian[e].column] += jacobian[e] * point.lambda[shape.jacobian[e].row];
  shape.variables.ghosts->sum(pull);

  // A method's own multipliers of these bounds include its penalty or its added rows.
  constexpr double kNear = 1e-2;
  for (const Pair& pair : nlp.pairs()) {
    for (const Side& side : {pair.y, pair.z}) {
      const int v = side.variable;
      const double range = shape.variables.upper[v] - shape.variables.lower[v];
      if (side.at(point.x) > std::min(kNear, range / 2) || !std::isfinite(pull[v])) continue;
      (side.sign > 0 ? point.z_lower : point.z_upper)[v] = side.sign * pull[v];
      (side.sign > 0 ? point.z_upper : point.z_lower)[v] = 0;
    }
  }
  verdict = judge(nlp.of_model(point));
  kind = class_of(verdict.biactive, comm);
  b_stationary = kind == Stationarity::strong;
}

Stationarity class_of(std::span<const Biactive> pairs, const Communicator& comm) {
  int conditions = static_cast<int>(conditions_met(pairs));
  comm.reduce<int>({&conditions, 1}, Op::bits_and);
  return class_of(conditions);
}

std::optional<Candidate> polish(PairedNlp& nlp, const Judge& judge, Context& context,
                                const Point& near) {
  return Polisher(nlp, judge, context).run(near);
}

}  // namespace tricycle::detail
