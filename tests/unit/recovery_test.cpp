// The recovery policy by itself, with no matrix behind it.
#include "solver/driver/recovery.hpp"

#include <gtest/gtest.h>

#include <vector>

namespace tricycle::detail {
namespace {

using Remedies = std::vector<Remedy>;

SolverOptions delaying() {
  SolverOptions options;
  options.singular_blocks = SingularBlocks::delay;
  return options;
}

/// All that is prescribed for a symptom that never goes away.
Remedies exhaust(Recovery& recovery, Symptom symptom, const Recovery::Evidence& evidence = {}) {
  Remedies taken;
  for (Remedy next{};
       taken.size() < 50 && (next = recovery.treat(symptom, evidence)) != Remedy::none;) {
    taken.push_back(next);
  }
  return taken;
}

TEST(Recovery, AStallRaisesTheThresholdInStepsAndThenTriesMumpsIfThatIsQuick) {
  Recovery recovery(delaying(), Method::partitioned, true);
  recovery.begin(true);
  EXPECT_EQ(
      exhaust(recovery, Symptom::stall),
      (Remedies{Remedy::tighten, Remedy::tighten, Remedy::tighten, Remedy::try_other_method}));
  EXPECT_EQ(recovery.care().rule.threshold, 0.4);
  EXPECT_TRUE(recovery.switched());

  recovery.begin(true);
  EXPECT_EQ(recovery.story(), "");
  EXPECT_EQ(exhaust(recovery, Symptom::stall, {.cost = 1e9}), Remedies(3, Remedy::tighten));
}

TEST(Recovery, DriftReplansOnceAndRoughFactorsRaiseTheThreshold) {
  Recovery recovery(delaying(), Method::partitioned, false);
  recovery.begin(false);
  EXPECT_EQ(exhaust(recovery, Symptom::drift), Remedies{Remedy::replan});
  EXPECT_EQ(recovery.story(), "");
  EXPECT_EQ(exhaust(recovery, Symptom::rough), Remedies(3, Remedy::tighten));
}

TEST(Recovery, AThresholdThatOverrunsIsTakenBackForGood) {
  Recovery recovery(delaying(), Method::partitioned, true);
  recovery.begin(true);
  recovery.treat(Symptom::stall, {});
  recovery.treat(Symptom::stall, {});
  EXPECT_EQ(recovery.treat(Symptom::overrun, {}), Remedy::undo_tightening);
  EXPECT_EQ(recovery.care().rule.threshold, 1e-3);
  EXPECT_EQ(exhaust(recovery, Symptom::stall, {.cost = 1e9}), Remedies());
}

TEST(Recovery, AnOverrunReplansOnlyAnOldPlanAndEndsWithoutMumpsToo) {
  Recovery with_mumps(delaying(), Method::partitioned, true);
  with_mumps.begin(false);
  for (const Remedy next : {Remedy::replan, Remedy::relax, Remedy::switch_method}) {
    EXPECT_EQ(with_mumps.treat(Symptom::overrun, {}), next);
  }
  Recovery alone(delaying(), Method::partitioned, false);
  alone.begin(true);
  EXPECT_EQ(exhaust(alone, Symptom::overrun), (Remedies{Remedy::relax, Remedy::lift_allowance}));
}

TEST(Recovery, DoubtThatDroppingPivotsDoesNotSettleKeepsThem) {
  Recovery recovery(delaying(), Method::partitioned, true);
  recovery.begin(true);
  EXPECT_EQ(exhaust(recovery, Symptom::doubt, {.smallest_pivot = 2e-9}),
            (Remedies{Remedy::rescale, Remedy::tighten, Remedy::tighten, Remedy::tighten,
                      Remedy::raise_null_tolerance, Remedy::keep_rows}));
  EXPECT_EQ(recovery.care().rule.null_tolerance, delaying().null_tolerance);
}

TEST(Recovery, AHabitFormsAfterTwoMatricesAndIsQuestionedNowAndThen) {
  Recovery recovery(delaying(), Method::partitioned, true);
  std::vector<int> from_the_options;
  for (int matrix = 0; matrix < 34; ++matrix) {
    recovery.begin(true);
    EXPECT_EQ(recovery.story().empty(), !recovery.care().strict);
    if (recovery.care().strict) continue;
    from_the_options.push_back(matrix);
    recovery.treat(Symptom::stall, {});
  }
  EXPECT_EQ(from_the_options, (std::vector<int>{0, 1, 16, 32}));
}

TEST(Recovery, ReplansOnceDelaysHaveCostAsMuchAsPlanning) {
  Recovery recovery(delaying(), Method::partitioned, true);
  int replans = 0;
  for (const double cost : {1.0, 4.0}) {
    for (int matrix = 0; matrix < 8; ++matrix) {
      replans += recovery.begin(false) ? 1 : 0;
      recovery.conclude({.cost = cost, .planned_cost = 1}, false);
    }
    EXPECT_EQ(replans, cost > 1 ? 1 : 0);
  }
}

}  // namespace
}  // namespace tricycle::detail
