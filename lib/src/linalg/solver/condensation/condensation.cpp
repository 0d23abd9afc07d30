#include "solver/condensation/condensation.hpp"

#include <cmath>
#include <numeric>
#include <utility>

#include "analysis/chain_tree.hpp"
#include "core/hash.hpp"

namespace tricycle::detail {

Condensation::Condensation(const ScaledSystem& system, const SolverOptions& options,
                           std::function<Analysis()> given_plan)
    : system_(system),
      given_plan_(std::move(given_plan)),
      kernel_(options.kernel),
      stop_(options.stop),
      by_mumps_(system.matrix().local_stages(), 0) {
  if (kernel_ != Kernel::mumps) plan();
}

void Condensation::use_mumps() {
  mumps_ = system_.comm().backends()->mumps_stages(system_);
  forget_plan();
}

/// The caller's stage of each slot of a merged view, from this rank's first.
std::vector<int> Condensation::given_stages() const {
  std::vector<int> stages;
  if (!system_.matrix().merged()) return stages;
  const StagedMatrix& whole = system_.matrix().whole();
  if (whole.division() != nullptr) {
    stages = whole.division()->stages;
    for (int& stage : stages) stage -= stage == kBorder ? 0 : whole.division()->stages[0];
  } else {
    for (int stage = 0; stage < count(whole.sizes()); ++stage)
      stages.insert(stages.end(), whole.sizes()[stage], stage);
  }
  stages.resize(system_.layout().size(), kBorder);
  return stages;
}

Analysis Condensation::analyse_entries(bool lanes) const {
  if (given_plan_) return given_plan_();
  const VectorLayout& layout = system_.layout();
  std::vector<char> kept = system_.kept();
  for (int stage = 0; stage < count(by_mumps_); ++stage) {
    if (by_mumps_[stage] == 0) continue;
    std::fill(kept.begin() + layout.slot(stage, 0), kept.begin() + layout.slot(stage + 1, 0), 1);
  }
  const std::vector<int> stages = given_stages();
  AnalysisInput input{system_.pattern(),        kept,
                      system_.partners(),       stages,
                      lanes ? simd_width() : 0, system_.threads().threads()};
  if (!equations_.moves_rows()) return analyse(input, stop_);
  const MovedPattern moved(input.pattern, equations_);
  input.pattern = moved.pattern();
  Analysis analysis = analyse(input, stop_);
  for (int& source : analysis.tree.sources) source = moved.sources[source];
  analysis.explanation = "the equations were matched to the unknowns; " + analysis.explanation;
  return analysis;
}

void Condensation::plan() {
  tree_.reset();
  equations_ = system_.equations();
  const StageView& matrix = system_.matrix();
  const DenseChain* dense = matrix.whole().dense();
  const bool lanes = kernel_ != Kernel::pivoting && matrix.symmetric() && dense == nullptr;
  Analysis analysis =
      dense != nullptr && matrix.merged()
          ? analyse_chain({matrix.symmetric(), matrix.whole().sizes(), matrix.first_stage() > 0,
                           dense->next_size(), system_.threads().threads() > 1})
          : analyse_entries(lanes);
  flops_ = analysis.flops;
  explanation_ = std::move(analysis.explanation);
  using Use = LaneSchedule::Use;
  tree_.emplace(std::move(analysis.tree),
                !lanes                     ? Use::never
                : kernel_ == Kernel::lanes ? Use::forced
                                           : Use::where_cheaper,
                system_.values(), system_.layout().size(), system_.threads());
  ++new_plans_;
}

Multifrontal::Probe Condensation::start_probe(WorkVector* scratch, std::uint64_t seed) const {
  if (scratch == nullptr) return {nullptr, 0};
  system_.threads().split(std::ssize(*scratch), kLeastInPass, [&](Index first, Index last) {
    std::fill(scratch->begin() + first, scratch->begin() + last, 0);
  });
  // On a rank with no rows the vector has no storage, but the probe must still count as running.
  scratch->reserve(1);
  return {scratch->data(), scramble(seed * system_.comm().size() + system_.comm().rank())};
}

bool Condensation::factor(const Care& care, Multifrontal::Probe probe, Outcome& outcome) {
  // MUMPS's pivots are not all checked against the threshold.
  mumps_in_use_ = mumps_ && !care.strict;
  if (mumps_in_use_) mumps_->factor(std::max(care.rule.threshold, MumpsOptions().threshold));
  for (int stage = 0; mumps_ && stage < count(by_mumps_); ++stage) {
    const char done = mumps_in_use_ && mumps_->remainder(stage) ? 1 : 0;
    if (std::exchange(by_mumps_[stage], done) != done) forget_plan();
  }
  if (!tree_) plan();
  // A stage may always pass a row on: even with slack, the row stays within the stage's block.
  PivotRule rule = care.rule;
  rule.replacement = 0;
  if (mumps_in_use_) probe.x = nullptr;
  const Multifrontal::Result& result =
      tree_->factor({system_.values(), system_.panels()}, rule, care.allowance, probe, stop_);
  outcome.overwhelmed = result.overrun;
  const bool probed = probe.x != nullptr && !result.overrun;
  if (probed) outcome.sensitivity = result.sensitivity;
  sort_roots_by_stage();
  add_to(outcome);
  return probed;
}

void Condensation::sort_roots_by_stage() {
  const VectorLayout& layout = system_.layout();
  first_block_.assign(by_mumps_.size() + 2, 0);
  first_delayed_ = first_block_;
  for (const Multifrontal::Leftover& root : tree_->roots()) {
    const int stage = layout.stage_of(root.rows[0]);
    ++first_block_[stage + 2];
    first_delayed_[stage + 2] += root.delayed;
  }
  for (std::vector<int>* starts : {&first_block_, &first_delayed_})
    std::partial_sum(starts->begin(), starts->end(), starts->begin());
  blocks_.resize(first_block_.back());
  delayed_.resize(first_delayed_.back());
  variables_.reset();
  for (const auto& [rows, delayed, piece] : tree_->roots()) {
    const int stage = layout.stage_of(rows[0]);
    int* variables = variables_.take(piece.order);
    for (int i = 0; i < piece.order; ++i) variables[i] = rows[i] - layout.slot(stage, 0);
    blocks_[first_block_[stage + 1]++] = {variables, piece};
    for (int i = 0; i < delayed; ++i) delayed_[first_delayed_[stage + 1]++] = variables[i];
  }
}

Remainder Condensation::remainder(int stage) const {
  if (by_mumps_[stage] != 0) return *mumps_->remainder(stage);
  return {{delayed_.data() + first_delayed_[stage], delayed_.data() + first_delayed_[stage + 1]},
          {blocks_.data() + first_block_[stage], blocks_.data() + first_block_[stage + 1]}};
}

void Condensation::add_to(Outcome& outcome) {
  const Multifrontal::Result& result = tree_->result();
  outcome.tally += result.tally;
  if (mumps_in_use_) outcome.tally += mumps_->tally();
  outcome.cost = result.cost;
  outcome.planned_cost = tree_->planned_cost();
  for (const int slot : tree_->null_rows()) {
    const int stage = system_.layout().stage_of(slot);
    outcome.null_pivots.push_back(
        system_.matrix().row_id(stage, slot - system_.layout().slot(stage, 0)));
  }
  Work& work = outcome.work;
  work.mumps_stages = std::ranges::count(by_mumps_, 1);
  const Index stages = system_.matrix().whole().given_stages() - work.mumps_stages;
  const Index rows = std::max<Index>(result.lane_rows + result.pivoted_rows, 1);
  work.lane_stages = (stages * result.lane_rows + rows / 2) / rows;
  work.pivoting_stages = stages - work.lane_stages;
  work.new_plans = std::exchange(new_plans_, 0);
  work.delayed_pivots = result.delays;
}

double Condensation::substitute(Sweep sweep, VectorBlocks x, bool transposed, std::uint64_t seed) {
  if (mumps_in_use_ && sweep == Sweep::forward) mumps_->forward(x.data);
  if (mumps_in_use_ && sweep == Sweep::backward) mumps_->backward(x.data);
  const bool backward = sweep == Sweep::backward || sweep == Sweep::backward_block;
  const int width =
      sweep == Sweep::forward_block || sweep == Sweep::backward_block ? kBlockColumns : 1;
  for (int block = 0; !backward && !transposed && block < x.count; ++block)
    equations_.apply(x[block], width, false, moved_);
  const double sensitivity = tree_->substitute(sweep, x, transposed, seed);
  for (int block = 0; backward && transposed && block < x.count; ++block)
    equations_.apply(x[block], width, true, moved_);
  return sensitivity;
}

void Condensation::multiply_into(SignedLog& determinant) const {
  tree_->multiply_into(determinant);
  equations_.multiply_into(determinant);
  if (mumps_in_use_) mumps_->multiply_into(determinant);
}

}  // namespace tricycle::detail
