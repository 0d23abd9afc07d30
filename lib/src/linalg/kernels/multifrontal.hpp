// The numerical factorization of an assembly tree.
//
// It follows a LaneSchedule. Small and sparse fronts go to the lanes kernel. A front that is large
// and dense, that fails in its lane, or that is handed a delayed row goes to the pivoting kernel,
// which searches among the front's own pivots. A row with no stable pivot there is delayed to the
// parent front, and no further unless it fails again. Whatever the pivots, a front that delays
// nothing leaves the Schur complement that was planned, so the fronts above it are not disturbed.
//
// With several threads the parts of the schedule run in rounds. A part writes only to the workspace
// of its thread, and to the seats of its own fronts. What the parts found is gathered in a fixed
// order, so the timing changes no bit.
#pragma once

#include <functional>
#include <span>
#include <vector>

#include "core/pool.hpp"
#include "kernels/elimination.hpp"
#include "kernels/lane_unpacking.hpp"
#include "kernels/lanes.hpp"
#include "kernels/schedule_cache.hpp"

namespace tricycle::detail {

class Multifrontal {
 public:
  /// A front that the pivoting kernel factored.
  struct Single {
    FrontFactors factors;
    const int* rows;  ///< In pivot order.
    int node;
    int batches_before;
  };
  /// What a front leaves over. Its first `delayed` rows found no pivot.
  struct Leftover {
    const int* rows;
    int delayed;
    DensePiece piece;
  };
  struct Result {
    PivotTally tally;
    Index delays = 0;
    Index lane_rows = 0;
    Index pivoted_rows = 0;
    /// What it took, as kernels/front_cost.hpp counts.
    double cost = 0;
    /// From the probe, if there was one.
    double sensitivity = 0;
    /// Delays used up the allowance, and the factorization was abandoned.
    bool overrun = false;

    Result& operator+=(const Result& other) {
      tally += other.tally;
      delays += other.delays;
      lane_rows += other.lane_rows;
      pivoted_rows += other.pivoted_rows;
      cost += other.cost;
      sensitivity = std::max(sensitivity, other.sensitivity);
      overrun = overrun || other.overrun;
      return *this;
    }
  };

  /// The values of a matrix begin with its diagonal, which has `rows` entries. The threads must
  /// outlive this.
  Multifrontal(AssemblyTree tree, LaneSchedule::Use use, const double* values, int rows,
               ThreadPool& threads = ThreadPool::serial());
  Multifrontal(const Multifrontal&) = delete;
  Multifrontal& operator=(const Multifrontal&) = delete;

  /// The values of the entries, and the dense blocks, if there are any.
  struct Values {
    const double* entries;
    ScaledPanels panels;
  };
  /// A vector of zeros, which a probe (kernels/probe.hpp) carries through each front while its
  /// factors are still in the cache. There is no probe if it is null.
  struct Probe {
    double* x;
    std::uint64_t seed;
  };

  /// Delays may add `allowance` times the planned cost, and a quarter as many times the planned
  /// memory. Throws Interrupted if `stop` says so.
  const Result& factor(const Values& values, const PivotRule& rule, double allowance, Probe probe,
                       const std::function<bool()>& stop);

  [[nodiscard]] const AssemblyTree& tree() const { return tree_; }
  [[nodiscard]] double planned_cost() const { return schedule_->cost; }
  [[nodiscard]] double planned_time() const { return schedule_->time; }
  [[nodiscard]] const Result& result() const { return result_; }
  [[nodiscard]] const std::vector<Leftover>& roots() const { return roots_; }
  [[nodiscard]] const std::vector<int>& null_rows() const { return null_rows_; }
  /// Children come before their parents.
  [[nodiscard]] const std::vector<Single>& singles() const { return singles_; }
  /// The factors of a front that is not among the singles.
  [[nodiscard]] LaneFront lane_of(int node) const {
    const LaneSchedule::Seat& seat = schedule_->seats[node];
    const LaneSchedule::Batch& batch = schedule_->batches[seat.batch];
    return {batch.plan, lane_factors_.data() + batch.factors + seat.lane, batch.width};
  }

  /// A forward sweep eliminates the tree's rows from x. A backward one finds them, given the kept
  /// rows. A probe is for symmetric factors, and returns the sensitivity.
  double substitute(Sweep sweep, VectorBlocks x, bool transposed = false, std::uint64_t seed = 0);
  void multiply_into(SignedLog& determinant) const;

 private:
  /// A leftover that waits for its parent inside the front that made it.
  struct Held {
    Leftover leftover{};
    double* storage = nullptr;
    std::size_t size = 0;
    /// Whose it is, and from whose pool the storage came.
    int node = -1, thread = -1;
  };

  /// How far delays may still go.
  struct Slack {
    double cost = 0, entries = 0;
    Index waiting = 0;  ///< Delayed rows that no front has taken up yet.
  };

  /// The storage of one thread.
  struct alignas(128) Workspace {
    int thread = 0;
    FactorStore store;
    RawVector<double> lane_scratch, vector;
    /// Its sums for shared rows (kernels/shared_rows.hpp).
    RawVector<double> aside;

    // What the part in progress has found.
    std::vector<Single> singles;
    std::vector<Leftover> roots;
    std::vector<int> null_rows;
    Result result;
    Slack slack;

    // The state of a factorization in progress.
    SweptVector probe{};
    std::uint64_t seed = 0;
    int batches_done = 0;
    std::vector<Held> held;
    Pool pool;
    Elimination elimination;
    Front front;
    std::vector<int> rows;
    RawVector<int> child_places, place_of_row;
    /// 0, 1, 2, ...
    std::vector<int> counting;
  };
  using Part = LaneSchedule::Part;

  void prepare(Workspace& work);
  void run_part(int index);
  void gather_round(int round);

  void run_batch(int index, Workspace& work);
  void run_single(int n, Workspace& work);
  [[nodiscard]] std::span<const int> list_rows(int n, Workspace& work) const;
  void assemble_sweep(int n, double* storage, Workspace& work);
  void add_panels(const AssemblyTree::Node& node, const int* places, Workspace& work) const;
  static bool within_allowance(const AssemblyTree::Node& node, int delayed, Workspace& work);
  void assemble(int n, int delayed, Workspace& work);
  void hand_on(int n, const Held& held, Workspace& work);
  [[nodiscard]] Held held_by(int n, const Workspace& reader) const;
  [[nodiscard]] SparsePiece left_in_seat(int n, const Workspace& work) const;

  double substitute_part(int index, Sweep sweep, VectorBlocks x, bool transposed,
                         std::uint64_t seed);
  double substitute_single(const Single& single, Sweep sweep, const SweptVector& swept,
                           bool transposed, std::uint64_t seed, Workspace& work) const;
  void substitute_block(const Single& single, bool backward, const SweptVector& x, bool transposed,
                        Workspace& work) const;
  /// Clears what a part will keep aside in a forward sweep, and returns the first block as the part
  /// sees it. Rows have `width` numbers.
  SweptVector begin_forward(int index, VectorBlocks x, int width);
  /// The singles of a part count down from this, so that no two fronts of a probe have one seed.
  [[nodiscard]] std::uint64_t seed_of(int part, std::uint64_t seed) const {
    return seed - part * tree_.nodes.size();
  }
  /// Adds what the parts of a round kept aside.
  void add_shared_rows(int round, VectorBlocks x, int width);
  [[nodiscard]] LaneStorage lanes(Workspace& work) {
    return {schedule_, lane_factors_.data(), blocks_.data(), work.lane_scratch.data(),
            skipped_.data()};
  }

  AssemblyTree tree_;
  ThreadPool& threads_;
  ScheduleCache schedules_;
  std::size_t matrix_rows_;
  const LaneSchedule* schedule_;
  double planned_entries_ = 0;
  RawVector<double> lane_factors_, blocks_;
  std::vector<unsigned char> skipped_;
  std::vector<Workspace> workspaces_;
  std::vector<Single> singles_;
  /// The first of each part's singles, and then their number.
  std::vector<int> first_single_;
  std::vector<Leftover> roots_;
  std::vector<int> null_rows_;
  Result result_;

  // The state of a factorization in progress.
  Values values_{};
  Probe probe_{};
  PivotRule rule_, searching_rule_;
  Slack slack_;
  bool unfinished_ = false;
  /// The caller's, and one that any thread may ask.
  const std::function<bool()>* stop_ = nullptr;
  std::function<bool()> stopping_;
  /// For each node, its place in its workspace's `held`, or -1. Those of earlier rounds have moved
  /// to `handed_over_`, and are counted down from -2.
  std::vector<int> held_of_;
  std::vector<Held> handed_over_;
  /// What a workspace's `counting` starts as, times the width of a batch.
  std::vector<int> counting_lanes_;
};

}  // namespace tricycle::detail
