#pragma once

#include <span>
#include <unordered_map>
#include <vector>

#include "kernels/lane_schedule.hpp"

namespace tricycle::detail {

/// Whether an entry of the matrix is one of the diagonal ones that a schedule takes to be zero.
inline bool is_assumed_zero(const AssemblyTree& tree, int entry,
                            std::span<const std::uint64_t> zero_diagonals) {
  const int row = tree.sources[entry];
  return tree.positions[entry].row == tree.positions[entry].column &&
         (zero_diagonals[row / 64] >> (row % 64) & 1) != 0;
}

/// Writes down the tasks of a LaneSchedule in the order in which they are decided: where their
/// results are stored, and how they are assembled. The seats must already say what each front
/// leaves.
class ScheduleRecorder {
 public:
  ScheduleRecorder(const AssemblyTree& tree, std::span<const std::uint64_t> zero_diagonals,
                   LaneSchedule& schedule);

  /// A front for the pivoting kernel.
  void add_single(int n, bool parent_may_have_plan);
  void add_batch(std::span<const int> nodes, const FrontPlan& plan, int width);
  /// The tasks since the last call form a part. Later ones use none of its storage.
  void end_part(int thread);

 private:
  using Batch = LaneSchedule::Batch;
  struct Block {
    std::size_t start;
    int size, users;
  };
  /// The moves that a child like this one makes into a batch like this one.
  struct KnownMoves {
    int child;
    const FrontPlan* plan;
    int width, first;
  };

  int take_block(int size, int users);
  void release(int block);
  void add_entries(Batch& batch, std::span<const int> nodes);
  void add_links(Batch& batch, std::span<const int> nodes);
  int moves_of(const Batch& batch, int child);

  const AssemblyTree& tree_;
  std::span<const std::uint64_t> zero_diagonals_;
  LaneSchedule& schedule_;
  std::vector<Block> blocks_;
  std::vector<int> block_of_;
  int first_own_block_ = 0;  ///< Those before it belong to earlier parts.
  /// How far any batch reaches into the factors while it is being factored.
  std::size_t factors_touched_ = 0;
  std::unordered_map<int, std::vector<int>> idle_blocks_;
  std::unordered_map<std::uint64_t, KnownMoves> known_moves_;
};

}  // namespace tricycle::detail
