#include "mpcc/penalty_method.hpp"

#include <utility>

#include "core/text.hpp"
#include "ipm/interior_point.hpp"
#include "mpcc/branch.hpp"

namespace tricycle::detail {
namespace {

/// A penalty problem that runs off this far is unbounded.
constexpr double kRunaway = 1e10;
/// One that runs off slowly shows as a round this long that ends far from complementarity.
constexpr int kLongRound = 150;
/// The products are stuck if this many rounds in a row hardly lower them.
constexpr int kStuckRounds = 3;
constexpr int kMostEscapes = 3;

}  // namespace

PenaltyMethod::PenaltyMethod(PairedNlp& nlp, Context& context, bool early, const Point& start)
    : nlp_(nlp),
      context_(context),
      problem_(nlp, context.comm, context.options.mpcc_penalty, early),
      start_(start),
      point_(start) {}

Ending PenaltyMethod::run() {
  Ending ending = solve_rounds();
  warm_.reset();
  return ending;
}

Ending PenaltyMethod::sharpen() {
  problem_.raise();
  problem_.raise();
  context_.print(5, concat("\nThe penalty is now ", problem_.rho()));
  continue_warm(1e-6);
  return run();
}

Ending PenaltyMethod::solve_rounds() {
  while (true) {
    Ending ending = solve_round();
    const double before = std::exchange(product_, nlp_.worst_pair(point_.x, context_.comm).product);
    if (ending.status == Status::infeasible && escapes_ > 0 && !released_) {
      // The held sides are to blame, not the model.
      problem_.release();
      released_ = true;
      point_ = stuck_point_;
      continue;
    }
    if (ending.status == Status::diverging) {
      if (branch_is_unbounded()) return diverging();
      ending = {Status::failed, "the penalty problem seems unbounded"};
    } else if (ending.final() || ending.status == Status::infeasible ||
               product_ <= context_.options.mpcc_tol) {
      return ending;
    }

    stuck_rounds_ = ending.solved() && product_ > 0.9 * before ? stuck_rounds_ + 1 : 0;
    // Once holding other sides has not helped, a penalty that dwarfs the objective is the last.
    const bool hopeless = released_ && stuck_rounds_ >= kStuckRounds && outweighs_objective();
    const bool exhausted = hopeless || !problem_.raise();
    if ((stuck_rounds_ >= kStuckRounds || exhausted) && escapes_ < kMostEscapes && !released_) {
      escape();
    } else if (exhausted) {
      if (!ending.solved()) return ending;
      return {Status::infeasible,
              "no penalty makes the pairs complementary, so the problem may be infeasible"};
    } else if (ending.solved()) {
      continue_warm(1e-3);
    } else {
      // Too small a penalty can leave the problem unbounded, and the last point is then no guide.
      warm_.reset();
      point_ = start_;
      problem_.raise();
    }
    context_.print(5, concat("\nThe penalty is now ", problem_.rho()));
  }
}

void PenaltyMethod::continue_warm(double mu) {
  warm_.emplace(context_);
  start_warm(context_.options, mu, mu / 10);
}

/// The penalty problem has run off. If it did so along a branch, the model itself may be
/// unbounded, and solving that branch shows whether it is. The point then becomes its last.
bool PenaltyMethod::branch_is_unbounded() {
  double distance = 0;
  for (const Pair& pair : nlp_.pairs())
    distance = std::max(distance, std::min(pair.y.at(point_.x), pair.z.at(point_.x)));
  if (context_.comm.max(distance) > 1) return false;
  warm_.reset();
  const KeptOptions kept(context_);
  limit_iterations(context_, kLongRound);
  BranchNlp branch(nlp_, nearest_branch(nlp_, point_.x));
  Point point = start_;
  if (solve_nlp(branch, context_, point).status != Status::diverging) return false;
  point_ = std::move(point);
  return true;
}

bool PenaltyMethod::outweighs_objective() const {
  const double objective = context_.comm.sum(nlp_.objective(point_.x));
  return problem_.rho() * product_ > 1e3 * std::max(1.0, std::abs(objective));
}

void PenaltyMethod::escape() {
  if (escapes_++ == 0) stuck_point_ = point_;
  stuck_rounds_ = 0;
  problem_.hold_larger_sides(point_.x);
  continue_warm(0.1);
}

Ending PenaltyMethod::solve_round() {
  NlpOptions& options = context_.options;
  const double given = std::exchange(options.diverging_iterates_tol,
                                     std::min(options.diverging_iterates_tol, kRunaway));
  const int most = std::exchange(
      options.max_iter, std::min(options.max_iter, context_.result.iterations + kLongRound));
  Ending ending = solve_nlp(problem_, context_, point_);
  options.diverging_iterates_tol = given;
  options.max_iter = most;
  if (ending.status != Status::iteration_limit || context_.limit_reached()) return ending;
  if (nlp_.worst_pair(point_.x, context_.comm).product > 1) return diverging();
  continue_warm(1e-3);
  return solve_nlp(problem_, context_, point_);
}

}  // namespace tricycle::detail
