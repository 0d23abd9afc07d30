#include "solver/condensation/condensation.hpp"

namespace tricycle::detail {
namespace {

/// A plan for a single stage pays only over many factorizations. The first and last stages of a
/// model get one; stages that all differ do not.
constexpr int kMostLonePlans = 8;
/// A plan cannot fall back on a better pivot as values change, so it is never made looser than
/// this.
constexpr double kLoosestPlan = 1e-3;

}  // namespace

Condensation::Condensation(const ScaledSystem& system, Kernel kernel)
    : system_(system),
      orderings_(system.matrix().patterns().size()),
      group_of_pattern_(orderings_.size(), -1),
      member_of_batch_(system.batches().list.size()) {
  const std::vector<Batch>& batches = system.batches().list;
  std::vector<std::vector<int>> members(orderings_.size());
  for (int b = 0; b < count(batches); ++b) {
    member_of_batch_[b] = count(members[batches[b].pattern]);
    members[batches[b].pattern].push_back(b);
  }
  const auto is_lone = [&](const std::vector<int>& group) {
    return group.size() == 1 && batches[group[0]].lanes == 1;
  };
  const bool plan_lone =
      kernel == Kernel::lanes || std::ranges::count_if(members, is_lone) <= kMostLonePlans;
  for (int pattern = 0; pattern < count(members); ++pattern) {
    if ((kernel == Kernel::automatic || kernel == Kernel::lanes) &&
        suits_lanes(system.matrix().patterns()[pattern]) &&
        (plan_lone || !is_lone(members[pattern]))) {
      group_of_pattern_[pattern] = count(groups_);
      groups_.emplace_back(system, members[pattern]);
    } else if (kernel != Kernel::mumps) {
      tree_for(batches[members[pattern].front()].stages[0]);
    }
  }
}

double Condensation::estimated_flops() const {
  double flops = 0;
  for (int stage = 0; stage < system_.matrix().local_stages(); ++stage) {
    const std::optional<AssemblyTree>& tree =
        orderings_[system_.matrix().pattern_index(stage)].tree;
    if (tree) flops += tree->flops;
  }
  return flops;
}

void Condensation::use_mumps() {
  mumps_ = std::make_unique<MumpsStages>(system_);
  groups_.clear();
  std::ranges::fill(group_of_pattern_, -1);
}

const AssemblyTree& Condensation::tree_for(int stage) {
  Ordering& ordering = orderings_[system_.matrix().pattern_index(stage)];
  if (!ordering.tree) {
    ordering.tree = build_assembly_tree(system_.matrix().pattern(stage), system_.values(stage));
  }
  return *ordering.tree;
}

void Condensation::begin(const Care& care) {
  care_ = care;
  // A stage may always pass a row on: even with slack, the row stays within the stage's block.
  care_.rule.replacement = 0;
  new_plans_ = 0;
  if (care.strict) return;
  if (mumps_) mumps_->factor(care.rule.threshold);
  for (LaneGroup& group : groups_)
    new_plans_ += group.factor(std::max(care.rule.threshold, kLoosestPlan));
}

void Condensation::rewind() {
  for (Multifrontal& kernel : multifrontal_) kernel.reset();
  pivoted_.clear();
  nulls_.clear();
  pivoted_tally_ = {};
  lane_stages_ = mumps_stages_ = 0;
}

Remainder Condensation::remainder(int stage) {
  if (care_.strict) return pivot(stage);
  if (const int group = group_of_pattern_[system_.matrix().pattern_index(stage)]; group >= 0) {
    const auto [batch, lane] = system_.batches().of_stage[stage];
    if (const auto result = groups_[group].remainder(member_of_batch_[batch], lane)) {
      ++lane_stages_;
      return *result;
    }
  } else if (const auto result = mumps_ ? mumps_->remainder(stage) : std::nullopt) {
    ++mumps_stages_;
    return *result;
  }
  return pivot(stage);
}

Remainder Condensation::pivot(int stage) {
  const StagedMatrix& matrix = system_.matrix();
  const AssemblyTree& tree = tree_for(stage);
  const Multifrontal::Result result = multifrontal_[stage % 2].condense(
      matrix.pattern(stage), tree, system_.values(stage), care_.rule);
  pivoted_.push_back({stage, result.factors});
  pivoted_tally_ += result.tally;
  for (const int variable : result.nulls) nulls_.push_back(matrix.row_id(stage, variable));

  // An order made for other values can cause many delays. It is made again from the next stage's,
  // ever more rarely in case that does not help.
  constexpr double kOverrun = 4;
  constexpr double kNoticeable = 1e6;
  Ordering& ordering = orderings_[matrix.pattern_index(stage)];
  const double expected = (matrix.symmetric() ? 1 : 2) * tree.flops;
  if (result.tally.flops > kOverrun * expected + kNoticeable &&
      ++ordering.overruns >= ordering.patience) {
    ordering = {std::nullopt, 0, 4 * std::min(ordering.patience, 1 << 20)};
  }
  return result.remainder;
}

void Condensation::add_to(Outcome& outcome) const {
  outcome.tally += pivoted_tally_;
  outcome.null_pivots.insert(outcome.null_pivots.end(), nulls_.begin(), nulls_.end());
  outcome.work.pivoting_stages = count(pivoted_);
  outcome.work.lane_stages = lane_stages_;
  outcome.work.mumps_stages = mumps_stages_;
  outcome.work.new_plans = new_plans_;
  if (care_.strict) return;
  for (const LaneGroup& group : groups_) outcome.tally += group.tally();
  if (mumps_) outcome.tally += mumps_->tally();
}

void Condensation::forward(double* x) {
  for (const auto& [stage, fronts] : pivoted_) {
    multifrontal_[stage % 2].forward(fronts, system_.layout().of_stage(stage, x));
  }
  if (care_.strict) return;
  for (const LaneGroup& group : groups_) group.forward(x);
  if (mumps_) mumps_->forward(x);
}

void Condensation::backward(double* x) {
  for (const auto& [stage, fronts] : pivoted_) {
    multifrontal_[stage % 2].backward(fronts, system_.layout().of_stage(stage, x));
  }
  if (care_.strict) return;
  for (const LaneGroup& group : groups_) group.backward(x);
  if (mumps_) mumps_->backward(x);
}

}  // namespace tricycle::detail
