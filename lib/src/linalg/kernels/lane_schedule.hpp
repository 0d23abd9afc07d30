// The order in which the fronts of a tree run, which kernel takes each, and which run side by side.
//
// Fronts that have the same plan (kernels/front_plan.hpp) form a batch, one to a SIMD lane,
// wherever they lie in the tree: the elements of different stages, scenarios or trays, or the
// merges of one level of cyclic reduction. The tree is walked in postorder. A front whose children
// are done waits with others of its plan, and the batch runs as soon as it is full, while what the
// children left is still in the cache. A front that finds no company runs its plan alone, as a
// batch of width 1, or goes to the pivoting kernel if it is too dense for a plan to pay.
//
// For several threads the tree is first divided (kernels/tree_division.hpp), and each part is
// scheduled by itself, in storage of its own.
//
// Slot i of lane l is at i * width + l.
#pragma once

#include <array>
#include <cstdint>
#include <deque>
#include <vector>

#include "kernels/assembly_tree.hpp"
#include "kernels/front_plan.hpp"
#include "kernels/simd.hpp"

namespace tricycle::detail {

struct LaneSchedule {
  /// `forced` runs every plan that fits, even where the pivoting kernel would be faster.
  enum class Use { never, where_cheaper, forced };

  struct Batch {
    const FrontPlan* plan;
    int width;  ///< simd_width() or 1.
    int lanes;
    int first_node, first_row;
    int first_entry, last_entry;
    int first_link, last_link;
    std::size_t factors;  ///< Where its slots begin.
    std::size_t block;    ///< Where it leaves its Schur complements.
    bool has_roots;
    /// Whether a front has rows that it shares with a part that runs beside it.
    bool shares_rows;
    double cost;
  };
  /// Sums what a child left into one lane, or, if the lanes are all alike, into all at once.
  struct Link {
    static constexpr int kAllLanes = -1;
    std::size_t block;
    int first_move, moves;
    int stride, lane;
  };
  /// Where a front runs, and where it leaves its Schur complement for a batch to read: entry
  /// (*left)[i] is at block + i * stride.
  struct Seat {
    int batch = -1;
    int lane = 0;
    int stride = 1;
    std::size_t block = 0;
    const std::vector<Position>* left = nullptr;
  };
  struct Task {
    int index;  ///< Of a batch, or else of a node.
    bool is_batch;
  };

  /// The tasks and batches that one thread runs in one round.
  struct Part {
    int thread;
    int first_task, last_task;
    int first_batch, last_batch;
    /// The rows that its fronts add to, but that are eliminated in a later round or never. Only the
    /// first part of a round adds to those in place, so its list is empty.
    std::vector<int> shared_rows;
  };

  std::vector<Part> parts;
  /// The first part of each round, and then the number of parts.
  std::vector<int> rounds;
  /// If there are several parts: for each row, its number among those that any of them shares, or
  /// -1. Rows that are shared up to a later round have lower numbers, and each round has a count.
  std::vector<int> shared_number;
  std::vector<int> shared_in_round;
  /// If there are several parts, as Batch::shares_rows for each node.
  std::vector<char> shares_rows;
  std::deque<FrontPlan> plans;
  /// Whole triangles, by their order, for what the fronts without a plan leave.
  std::vector<std::vector<Position>> triangles;
  std::vector<Task> tasks;
  std::vector<Batch> batches;
  std::vector<Seat> seats;
  /// The nodes of each batch, and their rows, lane after lane.
  std::vector<int> nodes, rows;
  /// The entries of the matrix by batch.
  std::vector<FrontPlan::Slot> targets;
  std::vector<int> sources;
  std::vector<Link> links;
  /// Where each entry of a child goes. Links that are alike share these.
  std::vector<FrontPlan::Slot> moves;
  /// A batch is factored in place, so this includes some room past the last factors of each part.
  std::size_t factor_size = 0;
  std::size_t block_size = 0;
  /// Without delays, as kernels/front_cost.hpp counts.
  double cost = 0, time = 0;

  /// The processor foresees a batch's rows only if those of the batch before it were just read.
  void prefetch_rows(int index) const {
    constexpr int kRowsInALine = 16;
    const Batch& batch = batches[index];
    for (int i = 0; i < batch.lanes * batch.plan->order; i += kRowsInALine)
      __builtin_prefetch(&rows[batch.first_row + i]);
  }
};

/// The schedule serves any values that are zero on the diagonal wherever `zero_diagonals`, one bit
/// a row, says so.
LaneSchedule schedule_lanes(const AssemblyTree& tree, LaneSchedule::Use use,
                            std::span<const std::uint64_t> zero_diagonals, int threads);

}  // namespace tricycle::detail
