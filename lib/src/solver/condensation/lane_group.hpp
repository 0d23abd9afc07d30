#pragma once

#include <memory>
#include <optional>
#include <vector>

#include "kernels/lanes.hpp"
#include "kernels/pivots.hpp"
#include "kernels/remainder.hpp"
#include "solver/scaled_system.hpp"

namespace tricycle::detail {

/// The batches of one pattern, and the few plans that they run.
///
/// A batch runs the plans that served it last time, then the group's others, until every lane has
/// passed its check. If enough lanes are left, a new plan is made from a sample of them. The last
/// stragglers are left to the pivoting kernel.
class LaneGroup {
 public:
  LaneGroup(const ScaledSystem& system, const std::vector<int>& batches);

  /// Returns the number of plans it made.
  int factor(double threshold);
  [[nodiscard]] PivotTally tally() const;
  /// Nothing for a straggler. `member` is the place of the stage's batch in the group.
  [[nodiscard]] std::optional<Remainder> remainder(int member, int lane) const;

  void forward(double* x) const;
  void backward(double* x) const;

 private:
  using Mask = unsigned;
  struct Plan {
    LanePlan steps;
    int users = 0;
    int refusals = 0;  ///< Batches in a row that tried it afresh and got nothing.
  };
  struct Run {
    Plan* plan = nullptr;
    Mask lanes = 0;
    PivotTally tally;
    RawVector<double> slots;
  };
  struct Member {
    const Batch* batch;
    std::vector<Run> runs;
    Mask waiting = 0;
  };

  void rerun(Member& member);
  void attempt(Member& member, Plan& plan, RawVector<double> slots);
  void release(Run& run);
  RawVector<double> spare_slots();
  [[nodiscard]] int stragglers() const;
  int plan_for_stragglers();
  [[nodiscard]] std::optional<LanePlan> make_plan(int waiting) const;
  void drop_unused_plans(int kept);

  const ScaledSystem& system_;
  const StagePattern& pattern_;
  std::vector<Member> members_;
  std::vector<std::unique_ptr<Plan>> plans_;
  std::vector<RawVector<double>> spare_;
  std::vector<Run> previous_;
  int stages_ = 0;
  int stragglers_after_restart_ = 0;
  bool plannable_ = true;
  double threshold_ = 0;
};

}  // namespace tricycle::detail
