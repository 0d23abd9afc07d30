#include "kernels/schedule_recorder.hpp"

#include <bit>

namespace tricycle::detail {

ScheduleRecorder::ScheduleRecorder(const AssemblyTree& tree,
                                   std::span<const std::uint64_t> zero_diagonals,
                                   LaneSchedule& schedule)
    : tree_(tree),
      zero_diagonals_(zero_diagonals),
      schedule_(schedule),
      block_of_(tree.nodes.size(), -1) {}

void ScheduleRecorder::add_single(int n, bool parent_may_have_plan) {
  const AssemblyTree::Node& node = tree_.nodes[n];
  schedule_.tasks.push_back({n, false});
  schedule_.cost += single_cost(node.pivots, node.rest());
  schedule_.time += single_time(node.pivots, node.rest());
  if (parent_may_have_plan) {
    block_of_[n] = take_block(count(*schedule_.seats[n].left), 1);
    schedule_.seats[n].block = blocks_[block_of_[n]].start;
  }
  for (const int child : tree_.children[n]) release(block_of_[child]);
}

void ScheduleRecorder::add_batch(std::span<const int> nodes, const FrontPlan& plan, int width) {
  Batch batch{};
  batch.plan = &plan;
  batch.width = width;
  batch.lanes = count(nodes);
  batch.first_node = count(schedule_.nodes);
  batch.first_row = count(schedule_.rows);
  batch.factors = (schedule_.factor_size + width - 1) / width * width;
  // One more slot holds the growth.
  schedule_.factor_size = batch.factors + static_cast<std::size_t>(plan.factor_slots + 1) * width;
  factors_touched_ =
      std::max(factors_touched_, batch.factors + static_cast<std::size_t>(plan.slots()) * width);
  const int block = take_block(count(plan.left) * width, batch.lanes);
  batch.block = blocks_[block].start;
  schedule_.cost += batch.cost = planned_cost(plan.size(), batch.lanes, width);
  schedule_.time += batch.cost;

  for (int lane = 0; lane < batch.lanes; ++lane) {
    const AssemblyTree::Node& node = tree_.nodes[nodes[lane]];
    schedule_.seats[nodes[lane]] = {count(schedule_.batches), lane, width, batch.block + lane,
                                    &plan.left};
    block_of_[nodes[lane]] = block;
    batch.has_roots = batch.has_roots || (node.parent < 0 && node.rest() > 0);
    schedule_.nodes.push_back(nodes[lane]);
    const auto rows = tree_.rows.begin() + node.first_row;
    schedule_.rows.insert(schedule_.rows.end(), rows, rows + node.order);
  }
  add_entries(batch, nodes);
  add_links(batch, nodes);
  for (const int n : nodes) {
    for (const int child : tree_.children[n]) release(block_of_[child]);
    if (tree_.nodes[n].parent < 0) release(block);
  }
  schedule_.tasks.push_back({count(schedule_.batches), true});
  schedule_.batches.push_back(batch);
}

void ScheduleRecorder::end_part(int thread) {
  const LaneSchedule::Part before =
      schedule_.parts.empty() ? LaneSchedule::Part() : schedule_.parts.back();
  schedule_.parts.push_back({thread,
                             before.last_task,
                             count(schedule_.tasks),
                             before.last_batch,
                             count(schedule_.batches),
                             {}});
  schedule_.factor_size = std::max(schedule_.factor_size, factors_touched_);
  first_own_block_ = count(blocks_);
  idle_blocks_.clear();
}

int ScheduleRecorder::take_block(int size, int users) {
  // Few different sizes mean that a block is soon used again.
  size = std::max(kMostLanes, static_cast<int>(std::bit_ceil(static_cast<unsigned>(size))));
  std::vector<int>& idle = idle_blocks_[size];
  if (idle.empty()) {
    idle.push_back(count(blocks_));
    blocks_.push_back({schedule_.block_size, size, 0});
    schedule_.block_size += size + kMostLanes;
  }
  const int block = idle.back();
  idle.pop_back();
  blocks_[block].users = users;
  return block;
}

void ScheduleRecorder::release(int block) {
  if (block >= first_own_block_ && --blocks_[block].users == 0)
    idle_blocks_[blocks_[block].size].push_back(block);
}

void ScheduleRecorder::add_entries(Batch& batch, std::span<const int> nodes) {
  batch.first_entry = count(schedule_.sources);
  for (int lane = 0; lane < batch.lanes; ++lane) {
    const AssemblyTree::Node& node = tree_.nodes[nodes[lane]];
    for (int e = node.first_entry; e < node.last_entry; ++e) {
      if (is_assumed_zero(tree_, e, zero_diagonals_)) continue;
      const auto [row, column] = tree_.positions[e];
      schedule_.targets.push_back(batch.plan->slot(column, row) * batch.width + lane);
      schedule_.sources.push_back(tree_.sources[e]);
    }
  }
  batch.last_entry = count(schedule_.sources);
}

/// Takes the first child of every lane, then the second, and so on.
void ScheduleRecorder::add_links(Batch& batch, std::span<const int> nodes) {
  std::vector<LaneSchedule::Link>& links = schedule_.links;
  batch.first_link = count(links);
  for (int turn = 0, before = count(links);; ++turn, before = count(links)) {
    bool alike = batch.width > 1;
    for (int lane = 0; lane < batch.lanes; ++lane) {
      const std::span<const int> children = tree_.children[nodes[lane]];
      if (turn >= count(children)) continue;
      const LaneSchedule::Seat& seat = schedule_.seats[children[turn]];
      links.push_back(
          {seat.block, moves_of(batch, children[turn]), count(*seat.left), seat.stride, lane});
      alike = alike && seat.stride == batch.width && seat.lane == lane &&
              seat.block == links[before].block + lane &&
              links.back().first_move == links[before].first_move;
    }
    if (count(links) == before) break;
    if (!alike || count(links) - before != batch.lanes) continue;
    links.resize(before + 1);
    links.back().lane = LaneSchedule::Link::kAllLanes;
  }
  batch.last_link = count(links);
}

int ScheduleRecorder::moves_of(const Batch& batch, int child) {
  const std::vector<Position>* left = schedule_.seats[child].left;
  const std::span<const int> places = tree_.places_of(tree_.nodes[child]);
  std::uint64_t hash = reinterpret_cast<std::uintptr_t>(left) * 31 +
                       reinterpret_cast<std::uintptr_t>(batch.plan) + batch.width;
  for (const int place : places) hash = hash * 0x100000001b3ULL + place;
  const auto [entry, is_new] = known_moves_.try_emplace(hash);
  KnownMoves& known = entry->second;
  if (is_new || known.plan != batch.plan || known.width != batch.width ||
      schedule_.seats[known.child].left != left ||
      !std::ranges::equal(places, tree_.places_of(tree_.nodes[known.child]))) {
    known = {child, batch.plan, batch.width, local_size(std::ssize(schedule_.moves))};
    for (const auto [row, column] : *left) {
      schedule_.moves.push_back(batch.plan->slot(places[column], places[row]) * batch.width);
    }
  }
  return known.first;
}

}  // namespace tricycle::detail
