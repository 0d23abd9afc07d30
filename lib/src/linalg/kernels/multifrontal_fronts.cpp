// Factoring one batch or one front of a tree, and handing on what it leaves.
#include <atomic>

#include "kernels/front_cost.hpp"
#include "kernels/multifrontal.hpp"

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

}  // namespace

void Multifrontal::run_batch(int index, Workspace& work) {
  const LaneSchedule::Batch& batch = schedule_->batches[index];
  if (skipped_[index] + 1U != 1U << batch.lanes) {
    if (probe_.x != nullptr) schedule_->prefetch_rows(index);
    factor_lanes(lanes(work), index, values_.entries, rule_, work.result.tally);
    if (probe_.x != nullptr) {
      work.result.sensitivity = std::max(
          work.result.sensitivity,
          substitute_lanes(lanes(work), index, index + 1, Sweep::probe, work.probe, probe_.seed));
    }
    work.result.cost += batch.cost;
  }
  ++work.batches_done;
  const unsigned skipped = skipped_[index];
  work.result.lane_rows += Index{batch.lanes} * batch.plan->pivots;
  for (int lane = 0; (skipped != 0 || batch.has_roots) && lane < batch.lanes; ++lane) {
    const int n = schedule_->nodes[batch.first_node + lane];
    const AssemblyTree::Node& node = tree_.nodes[n];
    if ((skipped >> lane & 1) != 0) {
      work.result.lane_rows -= node.pivots;
      if (!work.result.overrun) run_single(n, work);
    } else if (node.parent < 0 && node.rest() > 0) {
      work.front.reset(node.rest(), true,
                       work.store.reals.take(
                           padded(static_cast<int>(work.front.size_for(node.rest())), kMostLanes)));
      work.front.add(left_in_seat(n, work), work.counting.data());
      work.roots.push_back({tree_.rest_of(node).data(), 0, work.front.trailing(0)});
    }
  }
}

void Multifrontal::run_single(int n, Workspace& work) {
  const AssemblyTree::Node& node = tree_.nodes[n];
  const std::span<const int> listed = list_rows(n, work);
  const int order = count(listed);
  const int delayed = order - node.order;
  if (delayed > 0 && !within_allowance(node, delayed, work)) return;
  std::size_t size = work.front.size_for(order);
  double* storage = work.pool.take(size);
  if (node.sweeps && delayed == 0) {
    assemble_sweep(n, storage, work);
  } else {
    work.front.reset(order, tree_.symmetric, storage);
    assemble(n, delayed, work);
  }
  if (node.first_panel < node.last_panel && node.parent >= 0 &&
      tree_.nodes[node.parent].first_panel < tree_.nodes[node.parent].last_panel) {
    const std::span<const DensePanel> panels = values_.panels.panels;
    const std::size_t start = panels[tree_.nodes[node.parent].first_panel].offset;
    work.elimination.coming.set(1, values_.panels.values + start,
                                panels[tree_.nodes[node.parent].last_panel - 1].end() - start);
  }

  const int candidates = delayed + node.pivots;
  const FrontFactors factors =
      work.elimination.run(work.front, candidates, searching_rule_, work.store);
  const int* rows = listed.data();
  if (delayed > 0 || work.elimination.permuted) {
    int* moved = work.store.integers.take(order);
    for (int i = 0; i < order; ++i) moved[i] = listed[work.elimination.origin[i]];
    rows = moved;
  }
  for (const int null : work.elimination.nulls) work.null_rows.push_back(rows[null]);
  work.singles.push_back({factors, rows, n, work.batches_done});
  // A front with shared rows takes a whole block of vectors through here.
  const bool shares = schedule_->parts.size() > 1 && schedule_->shares_rows[n] != 0;
  room_for(work.vector,
           static_cast<std::size_t>(order + kMostLanes) * (shares ? kBlockColumns : 1));
  if (probe_.x != nullptr) {
    work.result.sensitivity = std::max(
        work.result.sensitivity, substitute_single(work.singles.back(), Sweep::probe, work.probe,
                                                   false, work.seed - work.singles.size(), work));
  }

  const int done = factors.eliminated;
  work.result.tally += work.elimination.tally;
  work.result.delays += candidates - done;
  work.slack.waiting += candidates - done - delayed;
  work.result.pivoted_rows += done;
  work.result.cost += single_cost(candidates, node.rest());
  work.pool.trim(storage, size, static_cast<std::size_t>(done) * work.front.stride());
  hand_on(
      n,
      {{rows + done, candidates - done, work.front.trailing(done)}, storage, size, n, work.thread},
      work);
}

/// The rows of a front. Those that its children delayed come first.
std::span<const int> Multifrontal::list_rows(int n, Workspace& work) const {
  const auto planned =
      std::span(tree_.rows).subspan(tree_.nodes[n].first_row, tree_.nodes[n].order);
  if (work.slack.waiting == 0) return planned;
  work.rows.clear();
  for (const int child : tree_.children[n]) {
    const Leftover leftover = held_by(child, work).leftover;
    work.rows.insert(work.rows.end(), leftover.rows, leftover.rows + leftover.delayed);
  }
  if (work.rows.empty()) return planned;
  work.rows.insert(work.rows.end(), planned.begin(), planned.end());
  return work.rows;
}

bool Multifrontal::within_allowance(const AssemblyTree::Node& node, int delayed, Workspace& work) {
  const double pivots = node.pivots + delayed;
  work.slack.cost -= single_cost(pivots, node.rest()) - single_cost(node.pivots, node.rest());
  const double order = node.order + delayed;
  const double in_front = order * order - static_cast<double>(node.order) * node.order;
  // The factors stay, but the front is soon free again.
  work.slack.entries -= static_cast<double>(node.pivots) * delayed;
  work.result.overrun = work.slack.cost < 0 || work.slack.entries < in_front;
  return !work.result.overrun;
}

void Multifrontal::assemble(int n, int delayed, Workspace& work) {
  const AssemblyTree::Node& node = tree_.nodes[n];
  while (count(work.counting) < delayed + node.order) work.counting.push_back(count(work.counting));
  const int* places = work.counting.data() + delayed;
  work.front.add(
      SparsePiece{
          std::span(tree_.positions).subspan(node.first_entry, node.last_entry - node.first_entry),
          {values_.entries, tree_.sources.data() + node.first_entry},
          tree_.symmetric},
      places);
  if (node.first_panel < node.last_panel) add_panels(node, places, work);

  int next_delayed = 0;
  for (const int child : tree_.children[n]) {
    const std::span<const int> planned = tree_.places_of(tree_.nodes[child]);
    const Held held = held_by(child, work);
    places = planned.data();
    if (delayed > 0) {
      int* next = room_for(work.child_places, held.leftover.delayed + planned.size());
      places = next;
      for (int i = 0; i < held.leftover.delayed; ++i) *next++ = next_delayed++;
      for (const int place : planned) *next++ = delayed + place;
    }
    if (held.node < 0) {
      work.front.add(left_in_seat(child, work), places);
    } else {
      work.front.add(held.leftover.piece, places);
      held_of_[child] = -1;
      if (held.thread == work.thread) work.pool.give_back(held.storage, held.size);
    }
  }
}

void Multifrontal::add_panels(const AssemblyTree::Node& node, const int* places,
                              Workspace& work) const {
  for (int i = 0; i < node.order; ++i)
    work.place_of_row[tree_.rows[node.first_row + i]] = places[i];
  for (int p = node.first_panel; p < node.last_panel; ++p)
    work.front.add(values_.panels, values_.panels.panels[p], work.place_of_row.data());
}

/// The only child, if there is one, is the front before.
void Multifrontal::assemble_sweep(int n, double* storage, Workspace& work) {
  const AssemblyTree::Node& node = tree_.nodes[n];
  ScaledPanels own = values_.panels;
  own.panels = own.panels.subspan(node.first_panel, node.last_panel - node.first_panel);
  const Held child = n > 0 ? held_by(n - 1, work) : Held();
  const int first = tree_.rows[node.first_row];
  work.front.assemble_sweep({own, first, values_.entries + first, child.leftover.piece}, storage);
  if (n > 0) held_of_[n - 1] = -1;
  if (child.thread == work.thread) work.pool.give_back(child.storage, child.size);
  if (n > 0 && !work.held.empty() && work.held.back().node == n - 1) work.held.pop_back();
}

/// Puts what a single front leaves where its parent, or the caller, will look for it.
void Multifrontal::hand_on(int n, const Held& held, Workspace& work) {
  const auto& [rows, delayed, piece] = held.leftover;
  const int parent = tree_.nodes[n].parent;
  const int batch = parent < 0 || schedule_->batches.empty() ? -1 : schedule_->seats[parent].batch;
  if (parent >= 0 &&
      (batch < 0 || delayed > 0 ||
       !take_seat(schedule_->seats[n], piece, work.elimination.tally.growth, blocks_.data()))) {
    // Parts that run side by side may have their parents in one batch of a later round.
    if (batch >= 0) std::atomic_ref(skipped_[batch]) |= 1U << schedule_->seats[parent].lane;
    held_of_[n] = count(work.held);
    work.held.push_back(held);
    return;
  }
  // A small root is copied, which frees its front for the next. A large one stays where it is.
  constexpr int kLargestCopied = 256;
  if (parent < 0 && piece.order > kLargestCopied && 2 * piece.order > piece.stride)
    return work.roots.push_back(held.leftover);
  if (parent < 0 && piece.order > 0) {
    const std::size_t size =
        static_cast<std::size_t>(padded(piece.order, kMostLanes)) * piece.order;
    work.roots.push_back({rows, delayed, piece.pack(work.store.reals.take(size))});
  }
  work.pool.give_back(held.storage, held.size);
}

Multifrontal::Held Multifrontal::held_by(int n, const Workspace& reader) const {
  const int place = held_of_[n];
  return place >= 0 ? reader.held[place] : place == -1 ? Held() : handed_over_[-2 - place];
}

SparsePiece Multifrontal::left_in_seat(int n, const Workspace& work) const {
  const LaneSchedule::Seat& seat = schedule_->seats[n];
  return {
      *seat.left,
      {blocks_.data() + seat.block, (seat.stride == 1 ? work.counting : counting_lanes_).data()},
      true};
}

}  // namespace tricycle::detail
