// A factorization as a whole: its rounds, their parts, and gathering what those found.
#include "kernels/multifrontal.hpp"

#include <numeric>
#include <utility>

#include "core/interrupt.hpp"
#include "kernels/front_cost.hpp"

namespace tricycle::detail {
namespace {

/// Moves the items to the end of `all`. If they are `alone` there, their storage moves with them,
/// and `take_storage_back` returns it for the next factorization.
template <class T>
void move_items(std::vector<T>& items, std::vector<T>& all, bool alone) {
  if (alone) return all.swap(items);
  all.insert(all.end(), items.begin(), items.end());
  items.clear();
}

template <class T>
void take_storage_back(std::vector<T>& items, std::vector<T>& all, bool alone) {
  if (alone && all.capacity() > items.capacity()) all.swap(items);
  items.clear();
  all.clear();
}

/// Where the pivots are searched for anyway, a stricter test costs only a few more delays, and
/// keeps growth from compounding up the tree.
PivotRule rule_for_searching(PivotRule rule) {
  constexpr double kStrictest = 1e-5;
  rule.threshold = std::max(rule.threshold, std::min(kStrictest, 1e4 * rule.threshold));
  return rule;
}

}  // namespace

Multifrontal::Multifrontal(AssemblyTree tree, LaneSchedule::Use use, const double* values, int rows,
                           ThreadPool& threads)
    : tree_(std::move(tree)),
      threads_(threads),
      schedules_(tree_, use, threads),
      matrix_rows_(rows),
      schedule_(&schedules_.for_diagonal({values, matrix_rows_})),
      workspaces_(threads.threads()),
      stopping_([this] { return threads_.stopping(*stop_); }),
      held_of_(tree_.nodes.size(), -1) {
  int most_left = 0;
  int largest = kMostPlannedOrder;
  for (const AssemblyTree::Node& node : tree_.nodes) {
    planned_entries_ += factor_entries(node.pivots, node.rest());
    largest = std::max(largest, node.order);
    most_left = std::max(most_left, std::min(node.rest(), kMostPlannedOrder));
  }
  counting_lanes_.resize(std::max(largest, most_left * (most_left + 1) / 2));
  for (int i = 0; i < count(counting_lanes_); ++i) counting_lanes_[i] = i * simd_width();
  // What waits for a front, with that front itself, is seldom more than this many of the largest.
  constexpr std::size_t kFrontsAtOnce = 4;
  for (int thread = 0; thread < count(workspaces_); ++thread) {
    Workspace& work = workspaces_[thread];
    work.thread = thread;
    work.pool.expect(kFrontsAtOnce * work.front.size_for(largest));
  }
}

const Multifrontal::Result& Multifrontal::factor(const Values& values, const PivotRule& rule,
                                                 double allowance, Probe probe,
                                                 const std::function<bool()>& stop) {
  // Below these, a few milliseconds and some tens of megabytes, nothing is worth abandoning.
  constexpr double kTrivialCost = 2e6;
  constexpr double kTrivialEntries = 1e6;
  schedule_ = &schedules_.for_diagonal({values.entries, matrix_rows_});
  room_for(lane_factors_, schedule_->factor_size);
  room_for(blocks_, schedule_->block_size);
  skipped_.assign(schedule_->batches.size(), 0);
  values_ = values;
  probe_ = probe;
  rule_ = rule;
  searching_rule_ = rule_for_searching(rule);
  // The analysis chose these pivots, and the lanes would have taken far larger multipliers.
  constexpr double kLargestPlannedMultiplier = 1e4;
  if (!schedule_->plans.empty()) searching_rule_.unsearched = kLargestPlannedMultiplier;
  slack_ = {allowance * (schedule_->cost + kTrivialCost),
            allowance / 4 * (planned_entries_ + kTrivialEntries), 0};
  stop_ = &stop;
  result_ = {};
  const bool alone = schedule_->parts.size() == 1;
  take_storage_back(workspaces_[0].singles, singles_, alone);
  take_storage_back(workspaces_[0].roots, roots_, alone);
  take_storage_back(workspaces_[0].null_rows, null_rows_, alone);
  first_single_.assign(1, 0);
  // A parent takes up what is held for it, so only an abandoned factorization leaves anything.
  if (std::exchange(unfinished_, true)) std::ranges::fill(held_of_, -1);
  handed_over_.clear();
  // Every thread that has a part has one in the first round.
  for (int part = 0; part < schedule_->rounds[1]; ++part)
    prepare(workspaces_[schedule_->parts[part].thread]);

  for (int round = 0; round + 1 < count(schedule_->rounds) && !result_.overrun; ++round) {
    const int first = schedule_->rounds[round];
    threads_.run(
        schedule_->rounds[round + 1] - first, [&](int k, int /*thread*/) { run_part(first + k); },
        &stop);
    gather_round(round);
  }
  unfinished_ = result_.overrun;
  return result_;
}

void Multifrontal::prepare(Workspace& work) {
  if (work.counting.empty()) {
    work.lane_scratch.assign(LaneStorage::kScratch, 0.0);
    work.counting.resize(counting_lanes_.size());
    std::iota(work.counting.begin(), work.counting.end(), 0);
    work.elimination.stop = &stopping_;
    work.elimination.threads = work.front.threads = &threads_;
  }
  if (!values_.panels.panels.empty()) room_for(work.place_of_row, matrix_rows_);
  // A solve must not allocate. The room for blocks costs no memory until it is used.
  if (work.thread > 0)
    room_for(work.aside, std::size_t{kMostBlocks} * kBlockColumns * schedule_->shared_in_round[0]);
  work.store.reset();
  work.pool.reset();
  work.singles.clear();
  work.roots.clear();
  work.null_rows.clear();
  work.held.clear();
}

void Multifrontal::run_part(int index) {
  constexpr double kCostBetweenPolls = 2e7;
  const Part& part = schedule_->parts[index];
  Workspace& work = workspaces_[part.thread];
  work.result = {};
  work.slack = slack_;
  work.batches_done = part.first_batch;
  work.seed = seed_of(index, probe_.seed);
  if (probe_.x != nullptr) work.probe = begin_forward(index, {probe_.x}, 1);
  double polled = 0;
  for (int task = part.first_task; task < part.last_task; ++task) {
    const auto [item, is_batch] = schedule_->tasks[task];
    is_batch ? run_batch(item, work) : run_single(item, work);
    if (work.result.overrun) break;
    if (work.result.cost - polled < kCostBetweenPolls) continue;
    polled = work.result.cost;
    throw_if_stopped(stopping_);
  }
}

/// Each part was allowed all the slack that there was. Together they may have used more.
void Multifrontal::gather_round(int round) {
  const Slack given = slack_;
  const bool alone = schedule_->parts.size() == 1;
  for (int part = schedule_->rounds[round]; part < schedule_->rounds[round + 1]; ++part) {
    Workspace& work = workspaces_[schedule_->parts[part].thread];
    result_ += work.result;
    slack_.cost -= given.cost - work.slack.cost;
    slack_.entries -= given.entries - work.slack.entries;
    slack_.waiting -= given.waiting - work.slack.waiting;
    move_items(work.singles, singles_, alone);
    move_items(work.roots, roots_, alone);
    move_items(work.null_rows, null_rows_, alone);
    first_single_.push_back(count(singles_));
    if (alone) return;
    for (const Held& held : work.held) {
      if (held_of_[held.node] < 0) continue;
      held_of_[held.node] = -2 - count(handed_over_);
      handed_over_.push_back(held);
    }
    work.held.clear();
  }
  result_.overrun = result_.overrun || slack_.cost < 0 || slack_.entries < 0;
  if (probe_.x != nullptr) add_shared_rows(round, {probe_.x}, 1);
}

}  // namespace tricycle::detail
