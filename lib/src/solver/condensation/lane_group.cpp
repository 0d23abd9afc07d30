#include "solver/condensation/lane_group.hpp"

#include <bit>
#include <utility>

namespace tricycle::detail {
namespace {

constexpr int kMostPlans = 12;
/// Idle plans are kept for a while: inertia correction switches a Hessian shift on and off.
constexpr int kIdlePlans = 2;
/// Making a plan costs about as much as this many stages in the pivoting kernel.
constexpr int kWorthAPlan = 4;
constexpr int kMostRefusals = 8;
/// A lane passes with multipliers this many times those that the threshold allows a new plan.
constexpr double kAgeing = 5;
/// The growth that a lane may show, relative to the largest multiplier allowed.
constexpr double kGrowth = 4;

unsigned all_lanes(const Batch& batch) {
  return (1U << batch.lanes) - 1;
}

}  // namespace

LaneGroup::LaneGroup(const ScaledSystem& system, const std::vector<int>& batches)
    : system_(system),
      pattern_(system.matrix().patterns()[system.batches().list[batches.front()].pattern]) {
  for (const int batch : batches) {
    members_.push_back({&system.batches().list[batch], {}, 0});
    stages_ += members_.back().batch->lanes;
  }
}

int LaneGroup::factor(double threshold) {
  threshold_ = threshold;
  const bool had_plans = !plans_.empty();
  for (const auto& plan : plans_) plan->refusals = 0;
  for (Member& member : members_) rerun(member);
  int made = plan_for_stragglers();
  if (!had_plans) stragglers_after_restart_ = stragglers();

  // Old plans that each serve a few stages can crowd out new ones.
  if (stragglers() > 2 * stragglers_after_restart_ + stages_ / 8 + kWorthAPlan) {
    for (Member& member : members_) {
      for (Run& run : member.runs) release(run);
      member.runs.clear();
      member.waiting = all_lanes(*member.batch);
    }
    plans_.clear();
    made += plan_for_stragglers();
    stragglers_after_restart_ = stragglers();
  }
  drop_unused_plans(kIdlePlans);
  return made;
}

void LaneGroup::rerun(Member& member) {
  member.waiting = all_lanes(*member.batch);
  previous_.clear();
  std::ranges::move(member.runs, std::back_inserter(previous_));
  member.runs.clear();
  for (Run& run : previous_) {
    release(run);
    if (member.waiting != 0) attempt(member, *run.plan, spare_slots());
  }
  for (auto next = plans_.rbegin(); next != plans_.rend() && member.waiting != 0; ++next) {
    Plan& plan = **next;
    if (plan.refusals >= kMostRefusals) continue;
    if (std::ranges::find(previous_, &plan, &Run::plan) != previous_.end()) continue;
    const Mask before = member.waiting;
    attempt(member, plan, spare_slots());
    plan.refusals = member.waiting == before ? plan.refusals + 1 : 0;
  }
}

void LaneGroup::attempt(Member& member, Plan& plan, RawVector<double> slots) {
  const Batch& batch = *member.batch;
  const LanePlan& steps = plan.steps;
  LaneChecks checks;
  factor_lanes(steps, batch.width, system_.values(batch),
               room_for(slots, static_cast<std::size_t>(steps.slots()) * batch.width), checks);
  const double largest = kAgeing / threshold_;
  Mask passed = 0;
  for (int lane = 0; lane < batch.lanes; ++lane) {
    if (checks.accepts(lane, largest, kGrowth * largest)) passed |= 1U << lane;
  }
  if ((passed & member.waiting) == 0) {
    spare_.push_back(std::move(slots));
    return;
  }
  // Earlier runs that this one covers would only cost time in every solve.
  std::erase_if(member.runs, [&](Run& run) {
    if ((run.lanes & ~passed) != 0) return false;
    member.waiting |= run.lanes;
    release(run);
    return true;
  });

  Run run{&plan, passed & member.waiting, {}, std::move(slots)};
  for (int lane = 0; lane < batch.width; ++lane) {
    if ((run.lanes >> lane & 1) == 0) {
      neutralize_lane(steps, batch.width, lane, run.slots.data());
      continue;
    }
    const auto negative = static_cast<Index>(checks.negative[lane]);
    run.tally += {steps.eliminated - negative, negative, 1 / checks.inverse[lane],
                  checks.growth[lane], 2.0 * count(steps.targets)};
  }
  member.waiting &= ~passed;
  ++plan.users;
  member.runs.push_back(std::move(run));
}

void LaneGroup::release(Run& run) {
  --run.plan->users;
  spare_.push_back(std::move(run.slots));
}

RawVector<double> LaneGroup::spare_slots() {
  if (spare_.empty()) return {};
  RawVector<double> slots = std::move(spare_.back());
  spare_.pop_back();
  return slots;
}

int LaneGroup::stragglers() const {
  int total = 0;
  for (const Member& member : members_) total += std::popcount(member.waiting);
  return total;
}

int LaneGroup::plan_for_stragglers() {
  int made = 0;
  for (int waiting = stragglers();
       plannable_ && waiting >= std::min(kWorthAPlan, (stages_ + 1) / 2);) {
    if (count(plans_) == kMostPlans) drop_unused_plans(0);
    if (count(plans_) == kMostPlans || made == 2 * kMostPlans) break;
    std::optional<LanePlan> steps = make_plan(waiting);
    plannable_ = steps.has_value();
    if (!plannable_) break;
    ++made;
    plans_.push_back(std::make_unique<Plan>(Plan{std::move(*steps)}));
    for (Member& member : members_) {
      if (member.waiting != 0) attempt(member, *plans_.back(), spare_slots());
    }
    if (std::exchange(waiting, stragglers()) == waiting) break;
  }
  return made;
}

std::optional<LanePlan> LaneGroup::make_plan(int waiting) const {
  const int wanted = std::min(waiting, kMostSamples);
  std::vector<Strided<const double>> samples;
  int seen = 0;
  for (const Member& member : members_) {
    for (int lane = 0; lane < member.batch->lanes && count(samples) < wanted; ++lane) {
      if ((member.waiting >> lane & 1) == 0) continue;
      if (seen++ == Index{2 * count(samples) + 1} * waiting / (2 * wanted)) {
        samples.push_back(system_.values(member.batch->stages[lane]));
      }
    }
  }
  std::optional<LanePlan> shared = plan_lanes(pattern_, samples, threshold_);
  // Samples that want different pivots show as delays, and each delay widens the chain.
  const int interface = pattern_.variables() - pattern_.count_of(Role::interior);
  if (wanted == 1 || (shared && count(shared->delayed) <= 1 + interface / 4)) return shared;
  std::optional<LanePlan> own =
      plan_lanes(pattern_, std::span(samples).subspan(wanted / 2, 1), threshold_);
  return shared && !(own && own->delayed.size() < shared->delayed.size()) ? shared : own;
}

void LaneGroup::drop_unused_plans(int kept) {
  for (int p = count(plans_) - 1; p >= 0; --p) {
    if (plans_[p]->users == 0 && kept-- <= 0) plans_.erase(plans_.begin() + p);
  }
}

PivotTally LaneGroup::tally() const {
  PivotTally total;
  for (const Member& member : members_) {
    for (const Run& run : member.runs) total += run.tally;
  }
  return total;
}

std::optional<Remainder> LaneGroup::remainder(int member, int lane) const {
  const int width = members_[member].batch->width;
  for (const Run& run : members_[member].runs) {
    if ((run.lanes >> lane & 1) == 0) continue;
    const LanePlan& steps = run.plan->steps;
    const Strided<const double> slots{run.slots.data() + lane, width};
    return Remainder{steps.delayed, {steps.schur, slots.from(steps.first_schur), true}, {}};
  }
  return std::nullopt;
}

void LaneGroup::forward(double* x) const {
  for (const auto& [batch, runs, waiting] : members_) {
    for (const Run& run : runs) {
      forward_lanes(run.plan->steps, batch->width, run.slots.data(), x + batch->first_slot);
    }
  }
}

void LaneGroup::backward(double* x) const {
  // In reverse, so that what the forward pass read last is still in the cache.
  for (auto member = members_.rbegin(); member != members_.rend(); ++member) {
    const Batch& batch = *member->batch;
    for (const Run& run : member->runs) {
      backward_lanes(run.plan->steps, batch.width, run.slots.data(), x + batch.first_slot);
    }
  }
}

}  // namespace tricycle::detail
