#include "solver/reduction/chain_factorization.hpp"

#include <numeric>

#include "core/hash.hpp"

namespace tricycle::detail {
namespace {

/// With slack, a block counts as singular if a pivot of the equilibrated matrix is below this.
constexpr double kSingularPivot = 1e-8;
/// Shifting one block can cure those after it, or expose others. The first passes shift only blocks
/// that are singular in their own right, and after the last all are shifted, as in the thesis.
constexpr int kSparingPasses = 2;
constexpr int kMostPasses = 5;

/// Whether some front could be large enough for ScaLAPACK.
bool fronts_are_large(const StageView& matrix) {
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
      trace_{options.trace, system.comm()},
      stop_(options.stop) {
  const Communicator& comm = system.comm();
  const Grouping grouping = slack_ ? Grouping::by_stage : Grouping::by_cut;
  const bool symmetric = options.form == Form::symmetric;
  Schedule schedule = make_schedule(comm, system.matrix().owners(), options.method, grouping);
  std::vector<std::unique_ptr<Team>> teams;
  if (comm.size() > 1 && comm.backends() != nullptr && symmetric && !slack_ &&
      fronts_are_large(system.matrix())) {
    for (const int leader : schedule.team_leaders)
      teams.push_back(comm.backends()->team(comm, leader));
  }
  comm.together([&] {
    stages_.emplace(system, *condensation_, grouping);
    reduction_.emplace(system, *stages_, std::move(schedule), symmetric, std::move(teams), trace_,
                       stop_);
  });
}

Outcome ChainFactorization::factor(const Care& care, WorkVector* scratch) {
  const FlushSubnormals flush;
  std::exception_ptr failure;
  Outcome condensed;
  const double* probe = nullptr;
  try {
    const Traced traced(trace_, TraceEvent::Kind::condense, -1);
    const Multifrontal::Probe started = condensation_->start_probe(scratch, 0);
    if (condensation_->factor(care, started, condensed)) probe = started.x;
  } catch (...) {
    failure = std::current_exception();
  }
  Outcome outcome = slack_ ? reduce_with_slack(care, condensed, failure)
                           : reduce(care.rule, std::move(condensed), failure, probe);
  factor_entries_ = outcome.work.factor_entries;
  outcome.work.levels = reduction_->schedule().levels;
  return outcome;
}

Outcome ChainFactorization::reduce(const PivotRule& rule, Outcome outcome,
                                   std::exception_ptr failure, const double* probe) {
  reduction_->factor(rule, probe, outcome, failure);
  outcome.combine(system_.comm(), failure);
  return outcome;
}

/// A block is shifted where it enters the chain, not where it proves singular. So the factors are
/// those of one matrix, the slack system of thesis (5.18), even where ycr meets a block many times.
Outcome ChainFactorization::reduce_with_slack(const Care& care, const Outcome& condensed,
                                              const std::exception_ptr& failure) {
  PivotRule rule = care.rule;
  rule.replacement = kSingularPivot;
  // Nothing can be delayed, so the best pivots within the block are wanted.
  rule.threshold = std::max(rule.threshold, 0.25);
  // The steps of ycr that meet a dependent set would not all drop the same row of it.
  rule.drops_nulls = reduction_->schedule().tree;
  shifted_.clear();
  for (int pass = 1;; ++pass) {
    stages_->set_shifts(shifted_, penalty_ > 0 ? 0.5 / penalty_ : care.shift, penalty_ == 0);
    Outcome outcome = reduce(rule, condensed, failure);
    const std::size_t known = shifted_.size();
    // The smallest pivot, which all ranks know by now, shows whether there is anything to gather.
    const auto singular = outcome.tally.smallest < kSingularPivot
                              ? system_.comm().join(reduction_->singular_blocks())
                              : std::vector<Reduction::SingularBlock>();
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

void ChainFactorization::solve(WorkVector& x, bool transposed) {
  const FlushSubnormals flush;
  condensation_->substitute(Sweep::forward, {x.data()}, transposed);
  solve_chain(x.data(), 1, transposed);
  condensation_->substitute(Sweep::backward, {x.data()}, transposed);
}

int ChainFactorization::most_blocks() const {
  if (condensation_->mumps_in_use()) return 0;
  return blocks_at_once(factor_entries_, system_.matrix().order());
}

void ChainFactorization::solve_blocks(VectorBlocks x, bool transposed) {
  const FlushSubnormals flush;
  condensation_->substitute(Sweep::forward_block, x, transposed);
  for (int block = 0; block < x.count; ++block) solve_chain(x[block], kBlockColumns, transposed);
  condensation_->substitute(Sweep::backward_block, x, transposed);
}

void ChainFactorization::solve_chain(double* x, int width, bool transposed) {
  const bool tree = reduction_->schedule().tree;
  // Yalamov's reduction writes only rows, so its transpose reads only rows.
  if (!tree && transposed) system_.layout().fold_ghosts(x, VectorLayout::Fold::sum, width);
  reduction_->solve(x, width, transposed);
  if (!tree) system_.layout().fill_ghosts(x, width);
}

double ChainFactorization::probe(WorkVector& scratch, std::uint64_t seed) {
  if (condensation_->mumps_in_use()) return HUGE_VAL;
  const FlushSubnormals flush;
  const Multifrontal::Probe started = condensation_->start_probe(&scratch, seed);
  const double interior = condensation_->substitute(Sweep::probe, {started.x}, false, started.seed);
  const double chain =
      reduction_->probe(scratch.data(), scramble(~seed) + system_.matrix().first_stage());
  return system_.comm().max(std::max(interior, chain));
}

void ChainFactorization::multiply_into(SignedLog& determinant) const {
  condensation_->multiply_into(determinant);
  reduction_->multiply_into(determinant);
}

const Condensation* ChainFactorization::condensation_for_inverse() const {
  const bool serves = !slack_ && reduction_->schedule().tree && !condensation_->mumps_in_use();
  return serves ? condensation_.get() : nullptr;
}

void ChainFactorization::invert_kept(KeptInverse& kept) {
  reduction_->invert(kept);
}

}  // namespace tricycle::detail
