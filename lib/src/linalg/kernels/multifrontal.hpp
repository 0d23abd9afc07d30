// The numerical factorization of an assembly tree.
//
// It follows a LaneSchedule. Small and sparse fronts go to the lanes kernel. A front that is large
// and dense, that fails in its lane, or that is handed a delayed row goes to the pivoting kernel,
// which searches among the front's own pivots. A row with no stable pivot there is delayed to the
// parent front, and no further unless it fails again. Whatever the pivots, a front that delays
// nothing leaves the Schur complement that was planned, so the fronts above it are not disturbed.
#pragma once

#include <functional>
#include <span>
#include <vector>

#include "kernels/elimination.hpp"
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
  };

  /// The values of a matrix begin with its diagonal, which has `rows` entries.
  Multifrontal(AssemblyTree tree, LaneSchedule::Use use, const double* values, int rows);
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
  [[nodiscard]] const Result& result() const { return result_; }
  [[nodiscard]] const std::vector<Leftover>& roots() const { return roots_; }
  [[nodiscard]] const std::vector<int>& null_rows() const { return null_rows_; }
  [[nodiscard]] const std::vector<Single>& singles() const { return singles_; }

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
  };

  void run_batch(int index);
  void run_single(int n);
  [[nodiscard]] std::span<const int> list_rows(int n);
  void assemble_sweep(int n, double* storage);
  void add_panels(const AssemblyTree::Node& node, const int* places);
  bool within_allowance(const AssemblyTree::Node& node, int delayed);
  void assemble(int n, int delayed);
  void hand_on(int n, const Held& held);
  [[nodiscard]] SparsePiece left_in_seat(int n) const;
  double substitute_single(const Single& single, Sweep sweep, VectorBlocks x, bool transposed,
                           std::uint64_t seed);
  [[nodiscard]] LaneStorage lanes() {
    return {schedule_, lane_factors_.data(), blocks_.data(), lane_scratch_.data(), skipped_.data()};
  }

  AssemblyTree tree_;
  ScheduleCache schedules_;
  std::size_t matrix_rows_;
  const LaneSchedule* schedule_;
  double planned_entries_ = 0;
  RawVector<double> lane_factors_, blocks_, lane_scratch_;
  std::vector<unsigned char> skipped_;
  FactorStore store_;
  std::vector<Single> singles_;
  std::vector<Leftover> roots_;
  std::vector<int> null_rows_;
  Result result_;

  // The state of a factorization in progress.
  Values values_{};
  Probe probe_{};
  PivotRule rule_, searching_rule_;
  double spare_cost_ = 0, spare_entries_ = 0;
  int batches_done_ = 0;
  Index delays_waiting_ = 0;  ///< Delayed rows that no front has taken up yet.
  std::vector<int> held_of_;  ///< For each node, its place in held_, or -1.
  std::vector<Held> held_;
  Pool<double> pool_;
  Elimination elimination_;
  Front front_;
  std::vector<int> rows_;
  RawVector<int> child_places_, place_of_row_;
  RawVector<double> vector_;
  /// 0, 1, 2, ... and the same times the width of a batch.
  std::vector<int> counting_, counting_lanes_;
};

}  // namespace tricycle::detail
