#include "kernels/multifrontal.hpp"

#include <bit>
#include <numeric>
#include <utility>

#include "core/interrupt.hpp"
#include "kernels/front_cost.hpp"

namespace tricycle::detail {
namespace {

/// Copies the planned entries of a Schur complement to a seat. Other pivots than the planned ones
/// leave only rounding errors outside them, unless rows are dependent. Returns whether that held.
bool take_seat(const LaneSchedule::Seat& seat, const DensePiece& piece, double growth,
               double* blocks) {
  constexpr double kRounding = 1e-15;
  double* target = blocks + seat.block;
  auto planned = seat.left->begin();
  double outside = 0;
  for (int column = 0; column < piece.order; ++column) {
    for (int row = column; row < piece.order; ++row) {
      if (planned != seat.left->end() && *planned == Position{row, column}) {
        *target = piece.column(column)[row];
        target += seat.stride;
        ++planned;
      } else {
        outside = std::max(outside, std::abs(piece.column(column)[row]));
      }
    }
  }
  return outside <= kRounding * std::max(growth, 1.0);
}

/// Where the pivots are searched for anyway, a stricter test costs only a few more delays, and
/// keeps growth from compounding up the tree.
PivotRule rule_for_searching(PivotRule rule) {
  constexpr double kStrictest = 1e-5;
  rule.threshold = std::max(rule.threshold, std::min(kStrictest, 1e4 * rule.threshold));
  return rule;
}

}  // namespace

Multifrontal::Multifrontal(AssemblyTree tree, LaneSchedule::Use use, const double* values, int rows)
    : tree_(std::move(tree)),
      schedules_(tree_, use),
      matrix_rows_(rows),
      schedule_(&schedules_.for_diagonal({values, matrix_rows_})),
      lane_scratch_(LaneStorage::kScratch, 0.0),
      held_of_(tree_.nodes.size()) {
  int most_left = 0;
  int largest = kMostPlannedOrder;
  for (const AssemblyTree::Node& node : tree_.nodes) {
    planned_entries_ += factor_entries(node.pivots, node.rest());
    largest = std::max(largest, node.order);
    most_left = std::max(most_left, std::min(node.rest(), kMostPlannedOrder));
  }
  counting_.resize(std::max(largest, most_left * (most_left + 1) / 2));
  std::iota(counting_.begin(), counting_.end(), 0);
  for (const int i : counting_) counting_lanes_.push_back(i * simd_width());
}

const Multifrontal::Result& Multifrontal::factor(const Values& values, const PivotRule& rule,
                                                 double allowance, Probe probe,
                                                 const std::function<bool()>& stop) {
  // Below these, a few milliseconds and some tens of megabytes, nothing is worth abandoning.
  constexpr double kTrivialCost = 2e6;
  constexpr double kTrivialEntries = 1e6;
  constexpr double kCostBetweenPolls = 2e7;
  schedule_ = &schedules_.for_diagonal({values.entries, matrix_rows_});
  if (!values.panels.panels.empty()) room_for(place_of_row_, matrix_rows_);
  room_for(lane_factors_, schedule_->factor_size + LaneStorage::kSpare);
  room_for(blocks_, schedule_->block_size);
  skipped_.assign(schedule_->batches.size(), 0);
  values_ = values;
  probe_ = probe;
  rule_ = rule;
  searching_rule_ = rule_for_searching(rule);
  // The analysis chose these pivots, and the lanes would have taken far larger multipliers.
  constexpr double kLargestPlannedMultiplier = 1e4;
  if (!schedule_->plans.empty()) searching_rule_.unsearched = kLargestPlannedMultiplier;
  spare_cost_ = allowance * (schedule_->cost + kTrivialCost);
  spare_entries_ = allowance / 4 * (planned_entries_ + kTrivialEntries);
  elimination_.stop = &stop;
  result_ = {};
  batches_done_ = 0;
  delays_waiting_ = 0;
  store_.reset();
  pool_.reset();
  singles_.clear();
  roots_.clear();
  null_rows_.clear();
  held_.clear();
  std::ranges::fill(held_of_, -1);

  double polled = 0;
  for (const auto [index, is_batch] : schedule_->tasks) {
    is_batch ? run_batch(index) : run_single(index);
    if (result_.overrun) break;
    if (result_.cost - polled < kCostBetweenPolls) continue;
    polled = result_.cost;
    throw_if_stopped(stop);
  }
  return result_;
}

void Multifrontal::run_batch(int index) {
  const LaneSchedule::Batch& batch = schedule_->batches[index];
  if (skipped_[index] + 1U != 1U << batch.lanes) {
    factor_lanes(lanes(), index, values_.entries, rule_, result_.tally);
    if (probe_.x != nullptr) {
      result_.sensitivity = std::max(
          result_.sensitivity,
          substitute_lanes(lanes(), index, index + 1, Sweep::probe, probe_.x, probe_.seed));
    }
    result_.cost += batch.cost;
  }
  ++batches_done_;
  const unsigned skipped = skipped_[index];
  result_.lane_rows += Index{batch.lanes} * batch.plan->pivots;
  for (int lane = 0; (skipped != 0 || batch.has_roots) && lane < batch.lanes; ++lane) {
    const int n = schedule_->nodes[batch.first_node + lane];
    const AssemblyTree::Node& node = tree_.nodes[n];
    if ((skipped >> lane & 1) != 0) {
      result_.lane_rows -= node.pivots;
      if (!result_.overrun) run_single(n);
    } else if (node.parent < 0 && node.rest() > 0) {
      front_.reset(
          node.rest(), true,
          store_.reals.take(padded(static_cast<int>(front_.size_for(node.rest())), kMostLanes)));
      front_.add(left_in_seat(n), counting_.data());
      roots_.push_back({tree_.rest_of(node).data(), 0, front_.trailing(0)});
    }
  }
}

void Multifrontal::run_single(int n) {
  const AssemblyTree::Node& node = tree_.nodes[n];
  const std::span<const int> listed = list_rows(n);
  const int order = count(listed);
  const int delayed = order - node.order;
  if (delayed > 0 && !within_allowance(node, delayed)) return;
  const std::size_t size = front_.size_for(order);
  double* storage = pool_.take(size);
  if (node.sweeps && delayed == 0) {
    assemble_sweep(n, storage);
  } else {
    front_.reset(order, tree_.symmetric, storage);
    assemble(n, delayed);
  }
  if (node.first_panel < node.last_panel && node.parent >= 0) {
    const std::span<const DensePanel> panels = values_.panels.panels;
    const std::size_t start = panels[tree_.nodes[node.parent].first_panel].offset;
    elimination_.coming.set(1, values_.panels.values + start,
                            panels[tree_.nodes[node.parent].last_panel - 1].end() - start);
  }

  const int candidates = delayed + node.pivots;
  const FrontFactors factors = elimination_.run(front_, candidates, searching_rule_, store_);
  const int* rows = listed.data();
  if (delayed > 0 || elimination_.permuted) {
    int* moved = store_.integers.take(order);
    for (int i = 0; i < order; ++i) moved[i] = listed[elimination_.origin[i]];
    rows = moved;
  }
  for (const int null : elimination_.nulls) null_rows_.push_back(rows[null]);
  singles_.push_back({factors, rows, n, batches_done_});
  room_for(vector_, order + kMostLanes);
  if (probe_.x != nullptr) {
    result_.sensitivity =
        std::max(result_.sensitivity, substitute_single(singles_.back(), Sweep::probe, {probe_.x},
                                                        false, probe_.seed - singles_.size()));
  }

  const int done = factors.eliminated;
  result_.tally += elimination_.tally;
  result_.delays += candidates - done;
  delays_waiting_ += candidates - done - delayed;
  result_.pivoted_rows += done;
  result_.cost += single_cost(candidates, node.rest());
  hand_on(n, {{rows + done, candidates - done, front_.trailing(done)}, storage, size});
}

/// The rows of a front. Those that its children delayed come first.
std::span<const int> Multifrontal::list_rows(int n) {
  const auto planned =
      std::span(tree_.rows).subspan(tree_.nodes[n].first_row, tree_.nodes[n].order);
  if (delays_waiting_ == 0) return planned;
  rows_.clear();
  for (const int child : tree_.children[n]) {
    if (held_of_[child] < 0) continue;
    const Leftover& leftover = held_[held_of_[child]].leftover;
    rows_.insert(rows_.end(), leftover.rows, leftover.rows + leftover.delayed);
  }
  if (rows_.empty()) return planned;
  rows_.insert(rows_.end(), planned.begin(), planned.end());
  return rows_;
}

bool Multifrontal::within_allowance(const AssemblyTree::Node& node, int delayed) {
  const double pivots = node.pivots + delayed;
  spare_cost_ -= single_cost(pivots, node.rest()) - single_cost(node.pivots, node.rest());
  const double order = node.order + delayed;
  const double in_front = order * order - static_cast<double>(node.order) * node.order;
  // The factors stay, but the front is soon free again.
  spare_entries_ -= static_cast<double>(node.pivots) * delayed;
  result_.overrun = spare_cost_ < 0 || spare_entries_ < in_front;
  return !result_.overrun;
}

void Multifrontal::assemble(int n, int delayed) {
  const AssemblyTree::Node& node = tree_.nodes[n];
  while (count(counting_) < delayed + node.order) counting_.push_back(count(counting_));
  const int* places = counting_.data() + delayed;
  front_.add(
      SparsePiece{
          std::span(tree_.positions).subspan(node.first_entry, node.last_entry - node.first_entry),
          {values_.entries, tree_.sources.data() + node.first_entry},
          tree_.symmetric},
      places);
  if (node.first_panel < node.last_panel) add_panels(node, places);

  int next_delayed = 0;
  for (const int child : tree_.children[n]) {
    const std::span<const int> planned = tree_.places_of(tree_.nodes[child]);
    const Held held = held_of_[child] < 0 ? Held() : held_[held_of_[child]];
    places = planned.data();
    if (delayed > 0) {
      int* next = room_for(child_places_, held.leftover.delayed + planned.size());
      places = next;
      for (int i = 0; i < held.leftover.delayed; ++i) *next++ = next_delayed++;
      for (const int place : planned) *next++ = delayed + place;
    }
    if (held_of_[child] < 0) {
      front_.add(left_in_seat(child), places);
    } else {
      front_.add(held.leftover.piece, places);
      pool_.give_back(held.storage, held.size);
    }
  }
}

void Multifrontal::add_panels(const AssemblyTree::Node& node, const int* places) {
  for (int i = 0; i < node.order; ++i) place_of_row_[tree_.rows[node.first_row + i]] = places[i];
  for (int p = node.first_panel; p < node.last_panel; ++p)
    front_.add(values_.panels, values_.panels.panels[p], place_of_row_.data());
}

/// The only child, if there is one, is the front before.
void Multifrontal::assemble_sweep(int n, double* storage) {
  const AssemblyTree::Node& node = tree_.nodes[n];
  ScaledPanels own = values_.panels;
  own.panels = own.panels.subspan(node.first_panel, node.last_panel - node.first_panel);
  const Held child = n > 0 ? held_.back() : Held();
  const int first = own.panels[0].row;
  front_.assemble_sweep({own, first, values_.entries + first, child.leftover.piece}, storage);
  if (n == 0) return;
  pool_.give_back(child.storage, child.size);
  held_.pop_back();
}

/// Puts what a single front leaves where its parent, or the caller, will look for it.
void Multifrontal::hand_on(int n, const Held& held) {
  const auto& [rows, delayed, piece] = held.leftover;
  const int parent = tree_.nodes[n].parent;
  const int batch = parent < 0 || schedule_->batches.empty() ? -1 : schedule_->seats[parent].batch;
  if (parent >= 0 &&
      (batch < 0 || delayed > 0 ||
       !take_seat(schedule_->seats[n], piece, elimination_.tally.growth, blocks_.data()))) {
    if (batch >= 0) skipped_[batch] |= 1U << schedule_->seats[parent].lane;
    held_of_[n] = count(held_);
    held_.push_back(held);
    return;
  }
  // A small root is copied, which frees its front for the next. A large one stays where it is.
  constexpr int kLargestCopied = 256;
  if (parent < 0 && piece.order > kLargestCopied && 2 * piece.order > piece.stride)
    return roots_.push_back(held.leftover);
  if (parent < 0 && piece.order > 0) {
    const std::size_t size =
        static_cast<std::size_t>(padded(piece.order, kMostLanes)) * piece.order;
    roots_.push_back({rows, delayed, piece.pack(store_.reals.take(size))});
  }
  pool_.give_back(held.storage, held.size);
}

SparsePiece Multifrontal::left_in_seat(int n) const {
  const LaneSchedule::Seat& seat = schedule_->seats[n];
  return {*seat.left,
          {blocks_.data() + seat.block, (seat.stride == 1 ? counting_ : counting_lanes_).data()},
          true};
}

}  // namespace tricycle::detail
