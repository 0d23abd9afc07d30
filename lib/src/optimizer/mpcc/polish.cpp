#include "mpcc/polish.hpp"

#include <numeric>

#include "check/rows.hpp"
#include "mpcc/branch.hpp"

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
  explicit Polisher(const Mpcc& mpcc)
      : mpcc_(mpcc),
        nlp_(mpcc.nlp),
        context_(mpcc.context),
        comm_(context_.comm),
        budget_(2 * kMostIterations + context_.result.iterations / 2) {}

  std::optional<Candidate> run(const Point& near, double ceiling) {
    branch_ = nearest_branch(nlp_, near.x);
    best_ = solve(branch_, near, 1e-8);
    if (!best_ || best_->verdict.objective > ceiling) return std::nullopt;
    budget_ += context_.result.iterations;
    for (int move = 0; move < kMostMoves && !best_->b_stationary && !best_->diverges(); ++move) {
      const bool few = comm_.sum(count(best_->verdict.biactive)) <= kFewPairs;
      if (!(few ? search_branches() : follow_multipliers())) break;
    }
    if (best_->diverges()) return std::move(best_);
    // Dependent gradients leave the multipliers undecided, and others may show a stronger class.
    if (best_->kind != Stationarity::strong) strengthen(true);
    if (best_->kind > Stationarity::m) strengthen(false);
    return std::move(best_);
  }

 private:
  Candidate run_on(const Branch& branch, const Point& point, double mu, int most_iterations) {
    BranchNlp problem(nlp_, branch);
    const Settings settings = mpcc_.settings.warm(mu, mu).limited(context_, most_iterations);
    return {mpcc_, solve_nlp(problem, context_, settings, point)};
  }

  std::optional<Candidate> solve(const Branch& branch, const Point& point, double mu) {
    Candidate found = run_on(branch, point, mu, kMostIterations);
    if (found.ending.status == Status::iteration_limit && best_ && is_lower(found))
      found = run_on(branch, found.point, 1e-3, kLongDescent);
    if (found.diverges()) return found;
    if (!found.ending.solved() || !passes(found)) return std::nullopt;
    // On the branch, a row of held sides alone has no variables, and so is never doubted.
    found.doubt.rows = doubtful_rows(nlp_, comm_, mpcc_.settings.tol, found.point.x);
    if (found.ending.status == Status::acceptable && found.doubt.exists()) return std::nullopt;
    found.ending = optimal();
    return found;
  }

  [[nodiscard]] bool passes(const Candidate& candidate) const {
    return candidate.verdict.objection(Status::optimal, mpcc_.settings).empty();
  }

  /// The least difference from the best objective that is not an inaccuracy of the two solves.
  [[nodiscard]] double margin(const Candidate& other) const {
    return 10 * (best_->verdict.uncertainty + other.verdict.uncertainty) +
           1e-6 * best_->verdict.objective_size;
  }

  [[nodiscard]] bool is_lower(const Candidate& other) const {
    return other.diverges() || other.verdict.objective < best_->verdict.objective - margin(other);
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
    Run run = *best_;
    run.point = {best_->point.x, other.lambda, other.z_lower, other.z_upper};
    Candidate mixed(mpcc_, std::move(run));
    const bool same = std::ranges::equal(mixed.verdict.biactive, best_->verdict.biactive, {},
                                         &Biactive::condition, &Biactive::condition);
    if (!comm_.all(same) || !passes(mixed) || !mixed.verdict.is_balanced) return std::nullopt;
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
      if (proven[branch] != 0 || context_.limit_reached(mpcc_.settings.max_iter)) continue;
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
    const Candidate other = run_on(loose, best_->point, 1e-8, kMostIterations);
    if (!other.ending.solved()) return;
    std::optional<Candidate> found = with_multipliers_of(other.point);
    if (!found || found->kind >= best_->kind) return;
    found->b_stationary = found->b_stationary || best_->b_stationary;
    best_ = std::move(found);
  }

  const Mpcc& mpcc_;
  PairedNlp& nlp_;
  Context& context_;
  const Communicator& comm_;
  /// The count of iterations after which no further branch is tried, unless a proof is in reach.
  int budget_;
  Branch branch_;
  std::optional<Candidate> best_;
};

}  // namespace

std::optional<Candidate> polish(const Mpcc& mpcc, const Point& near, double ceiling) {
  mpcc.context.print(5, "\nPolishing on the identified branch");
  return Polisher(mpcc).run(near, ceiling);
}

Candidate finish(const Mpcc& mpcc, Run run) {
  Candidate own(mpcc, std::move(run));
  // A relaxation is often too degenerate to converge, and yet has found the right branch.
  const bool near = own.ending.status == Status::failed && own.ending.cause != Cause::not_finite &&
                    own.ending.cause != Cause::runaway;
  if (mpcc.settings.mpcc_polish && (own.ending.solved() || near)) {
    if (std::optional<Candidate> polished = polish(mpcc, own.point, HUGE_VAL)) {
      polished->dependent = std::move(own.dependent);
      return std::move(*polished);
    }
  }
  own.second_order = {};  // It is that of the stand-in.
  if (!own.ending.solved()) return own;
  // Both sides of a pair may look small only for their units. Then the rows miss the smaller one.
  Vector x = own.point.x;
  for (const auto& [y, z, row] : mpcc.nlp.pairs()) {
    const Side& smaller = y.at(x) <= z.at(x) ? y : z;
    x[smaller.variable] = smaller.bound;
  }
  mpcc.nlp.shape().variables.ghosts->fill(x);
  own.doubt.rows = doubtful_rows(mpcc.nlp, mpcc.context.comm, mpcc.settings.tol, x);
  const std::string fault = own.verdict.objection(Status::acceptable, mpcc.settings);
  if (!fault.empty()) own.ending = {Status::failed, "at the last point " + fault};
  return own;
}

}  // namespace tricycle::detail
