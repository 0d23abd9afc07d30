#include "solver/reduction/chain_factorization.hpp"

#include <numeric>

namespace tricycle::detail {
namespace {

/// With slack, a block counts as singular if a pivot of the equilibrated matrix is below this.
constexpr double kSingularPivot = 1e-8;
/// Shifting one block can cure those after it, or expose others. The first passes shift only blocks
/// that are singular in their own right, and after the last all are shifted, as in the thesis.
constexpr int kSparingPasses = 2;
constexpr int kMostPasses = 5;

/// Whether some front could be large enough for ScaLAPACK.
bool fronts_are_large(const StagedMatrix& matrix) {
  int largest = 0;
  for (const StagePattern& pattern : matrix.patterns()) {
    largest = std::max(largest, pattern.variables() - pattern.count_of(Role::interior));
  }
  return 2 * Index{matrix.comm().max(largest)} > SharedUpdate::kSmallest;
}

}  // namespace

ChainFactorization::ChainFactorization(ScaledSystem& system,
                                       std::unique_ptr<Condensation> condensation,
                                       const SolverOptions& options)
    : system_(system),
      condensation_(std::move(condensation)),
      slack_(options.singular_blocks == SingularBlocks::slack),
      penalty_(options.slack_penalty),
      trace_(options.trace) {
  const Communicator& comm = system.comm();
  const Grouping grouping = slack_ ? Grouping::by_stage : Grouping::by_cut;
  const bool symmetric = options.form == Form::symmetric;
  Schedule schedule = make_schedule(comm, system.matrix().owners(), options.method, grouping);
  std::vector<std::unique_ptr<ScalapackTeam>> teams;
  if (symmetric && !slack_ && fronts_are_large(system.matrix())) {
    for (const int leader : schedule.team_leaders)
      teams.push_back(ScalapackTeam::form(comm, leader));
  }
  comm.together([&] {
    stages_.emplace(system, *condensation_, grouping);
    reduction_.emplace(system, *stages_, std::move(schedule), symmetric, std::move(teams), trace_);
  });
}

Outcome ChainFactorization::factor(const Care& care) {
  const FlushSubnormals flush;
  std::exception_ptr failure;
  try {
    const Traced traced(trace_, TraceEvent::Kind::condense, -1);
    condensation_->begin(care);
  } catch (...) {
    failure = std::current_exception();
  }
  Outcome outcome = slack_ ? reduce_with_slack(care, failure) : reduce(care.rule, failure);
  outcome.work.levels = reduction_->schedule().levels;
  return outcome;
}

Outcome ChainFactorization::reduce(const PivotRule& rule, std::exception_ptr failure) {
  Outcome outcome;
  condensation_->rewind();
  reduction_->factor(rule, outcome, failure);
  system_.comm().together([&] {
    if (failure) std::rethrow_exception(failure);
    condensation_->add_to(outcome);
  });
  outcome.combine(system_.comm());
  return outcome;
}

/// A block is shifted where it enters the chain, not where it proves singular. So the factors are
/// those of one matrix, the slack system of thesis (5.18), even where ycr meets a block many times.
Outcome ChainFactorization::reduce_with_slack(const Care& care, const std::exception_ptr& failure) {
  PivotRule rule = care.rule;
  rule.replacement = kSingularPivot;
  // Nothing can be delayed, so the best pivots within the block are wanted.
  rule.threshold = std::max(rule.threshold, 0.25);
  // The steps of ycr that meet a dependent set would not all drop the same row of it.
  rule.drops_nulls = reduction_->schedule().tree;
  shifted_.clear();
  for (int pass = 1;; ++pass) {
    stages_->set_shifts(shifted_, penalty_ > 0 ? 0.5 / penalty_ : care.shift, penalty_ == 0);
    Outcome outcome = reduce(rule, failure);
    const std::size_t known = shifted_.size();
    const auto singular = system_.comm().join(reduction_->singular_blocks());
    for (const bool secondary : {false, true}) {
      if (secondary && pass <= kSparingPasses && shifted_.size() > known) break;
      for (const Reduction::SingularBlock& found : singular) {
        if (found.secondary == secondary) shifted_.push_back(found.block);
      }
      sort_unique(shifted_);
    }
    if (shifted_.size() == known) {
      outcome.shifted_blocks = shifted_;
      return outcome;
    }
    if (pass == kMostPasses) {
      shifted_.resize(system_.matrix().owners().stages());
      std::iota(shifted_.begin(), shifted_.end(), 0);
    }
  }
}

void ChainFactorization::solve(WorkVector& x) {
  condensation_->forward(x.data());
  reduction_->solve(x.data());
  if (!reduction_->schedule().tree) system_.layout().fill_ghosts(x.data());
  condensation_->backward(x.data());
}

}  // namespace tricycle::detail
