#include "solver/driver/recovery.hpp"

#include <array>
#include <span>
#include <utility>

#include "core/text.hpp"

namespace tricycle::detail {
namespace {

/// The threshold rises in steps, because the delays at a high one can multiply the cost.
constexpr std::array kThresholds{1e-3, 0.02, 0.4};
constexpr double kRelaxedThreshold = 1e-12;
constexpr double kLargestNull = 1e-8;
/// No one shift suits every system: a large one slows refinement, a small one ruins the factors.
constexpr std::array kOtherShifts{1e-11, 1e-6, 1e-13, 1e-4};
constexpr int kRetryEvery = 16;
/// MUMPS cannot be interrupted. Up to this cost of ours, it takes well under a second.
constexpr double kSmallForMumps = 5e7;
/// Planning costs about as much as this many factorizations.
constexpr double kPlanningCost = 10;
/// Settling doubt may cost this many planned factorizations, or a fraction of a second if that is
/// more.
constexpr double kDoubtAttempts = 5;
constexpr double kTrivialCost = 2e8;
constexpr double kSmallForStrictest = 2e6;
constexpr int kMostDrops = 16;
/// Below this growth, a higher threshold would not make the pivots any more certain.
constexpr double kHarmlessGrowth = 100;
/// A higher threshold is a gamble, so its delays get a smaller allowance.
constexpr double kTightenedAllowance = 6;

struct Row {
  const char* complaint;
  std::array<Remedy, 6> remedies;
};

/// By Symptom.
constexpr std::array<Row, 6> kTable{{
    {"delayed pivots piled up",
     {Remedy::undo_tightening, Remedy::replan, Remedy::relax, Remedy::switch_method,
      Remedy::lift_allowance}},
    {"there were null pivots", {Remedy::rescale}},
    {"a pivot could be rounding error",
     {Remedy::rescale, Remedy::leave_mumps, Remedy::tighten, Remedy::drop_row,
      Remedy::raise_null_tolerance, Remedy::keep_rows}},
    {"refinement stalled", {Remedy::change_shift, Remedy::tighten, Remedy::try_other_method}},
    {"the scales were those of earlier values", {Remedy::replan}},
    {"the factors were not accurate without refinement",
     {Remedy::tighten, Remedy::try_other_method, Remedy::switch_method}},
}};

bool is_habit(int streak) {
  return streak >= 2 && streak % kRetryEvery != 0;
}

double raised_null_tolerance(const Care& care, const Recovery::Evidence& evidence) {
  return std::max({10 * care.rule.null_tolerance, 2 * evidence.smallest_pivot, 1e-16});
}

}  // namespace

Recovery::Recovery(const SolverOptions& options, Method first, bool has_mumps)
    : usual_{{options.pivot_threshold, options.null_tolerance}},
      asked_(options.method),
      first_(first),
      has_mumps_(has_mumps),
      slack_(options.singular_blocks == SingularBlocks::slack),
      fixed_shift_(options.slack_penalty > 0),
      state_{usual_},
      patience_(kPlanningCost) {}

bool Recovery::begin(bool planned) {
  const State last = std::exchange(state_, {usual_});
  const bool unusual = last.switched || last.care.rule.threshold != usual_.rule.threshold;
  habit_streak_ = unusual ? habit_streak_ + 1 : 0;
  doubt_streak_ = std::exchange(ended_in_doubt_, false) ? doubt_streak_ + 1 : 0;
  story_.clear();
  fallbacks_ = 0;
  if (is_habit(habit_streak_)) {
    state_.switched = last.switched;
    state_.care.strict = last.care.strict;
    state_.care.rule.threshold = last.care.rule.threshold;
    tell(last.switched ? concat(to_string(first_), " had to be replaced in the last factorizations")
                       : concat("the last factorizations needed a pivot threshold of ",
                                last.care.rule.threshold));
  }
  // The coming factorization is likely to waste as much as the last.
  const bool replans = wasted_ + std::exchange(last_waste_, 0) > patience_;
  if (replans) {
    // If new plans do not help, they become ever rarer.
    patience_ *= 2;
    wasted_ = usual_cost_ = 0;
  }
  rescale_wait_ = std::max(rescale_wait_ - 1, 0);
  tried_ = {};
  tried_.replan = planned || replans;
  return replans;
}

Remedy Recovery::treat(Symptom symptom, const Evidence& evidence) {
  const Row& row = kTable[static_cast<std::size_t>(symptom)];
  if (symptom == Symptom::doubt && is_habit(doubt_streak_)) return Remedy::none;
  if (symptom == Symptom::doubt) tried_.cost += evidence.cost;
  const bool spent = symptom == Symptom::doubt &&
                     tried_.cost > std::max(kDoubtAttempts * evidence.planned_cost, kTrivialCost);
  for (const Remedy remedy : row.remedies) {
    if (spent && remedy != Remedy::keep_rows) continue;
    if (!is_open(remedy, symptom, evidence)) continue;
    const std::string done = apply(remedy, evidence);
    const bool overflow = slack_ && symptom == Symptom::overrun;
    if (!done.empty())
      tell(concat(overflow ? "the shifted factors overflowed" : row.complaint, ", so ", done));
    return remedy;
  }
  return Remedy::none;
}

bool Recovery::is_open(Remedy remedy, Symptom symptom, const Evidence& evidence) const {
  const Care& care = state_.care;
  switch (remedy) {
    case Remedy::rescale:
      return !tried_.rescale && !slack_ && care.rule.null_tolerance > 0 &&
             (symptom == Symptom::doubt || rescale_wait_ == 0);
    case Remedy::replan:
      return !tried_.replan && !slack_;
    case Remedy::tighten:
      // Only our own factors overrun. A result that cannot be refined is worth what MUMPS then
      // costs.
      if (slack_ || (tried_.tightening_ended && !(symptom == Symptom::rough && on_mumps())))
        return false;
      if (symptom == Symptom::doubt && !on_mumps()) {
        // The highest threshold sends nearly every front to the pivoting kernel.
        const bool too_dear =
            care.rule.threshold >= kThresholds[1] && evidence.planned_cost > kSmallForStrictest;
        if (too_dear || evidence.growth <= kHarmlessGrowth) return false;
      }
      return !care.strict || care.rule.threshold < kThresholds.back();
    case Remedy::undo_tightening:
      return care.rule.threshold > usual_.rule.threshold;
    case Remedy::relax:
      return !tried_.relax && !slack_ && care.rule.threshold > kRelaxedThreshold;
    case Remedy::drop_row:
      return evidence.found_null_vector && tried_.drops < kMostDrops &&
             !tried_.null_tolerance_ended;
    case Remedy::raise_null_tolerance:
      return !tried_.null_tolerance_ended && raised_null_tolerance(care, evidence) <= kLargestNull;
    case Remedy::keep_rows:
      return care.rule.null_tolerance > usual_.rule.null_tolerance;
    case Remedy::change_shift:
      return slack_ && !fixed_shift_ && evidence.shifted &&
             tried_.shifts < std::ssize(kOtherShifts);
    case Remedy::switch_method:
      return has_mumps_ && !on_mumps();
    case Remedy::lift_allowance:
      return !slack_ && care.allowance < HUGE_VAL;
    case Remedy::leave_mumps:
      // MUMPS gets a second try only if it was asked for by name.
      return on_mumps() && !tried_.other_method && (care.strict || asked_ != Method::mumps);
    case Remedy::try_other_method:
      return has_mumps_ && !slack_ && !tried_.other_method &&
             (on_mumps() || evidence.cost < kSmallForMumps);
    case Remedy::none:
      break;
  }
  return false;
}

std::string Recovery::apply(Remedy remedy, const Evidence& evidence) {
  Care& care = state_.care;
  double& threshold = care.rule.threshold;
  switch (remedy) {
    case Remedy::rescale:
      tried_.rescale = true;
      nulls_before_ = evidence.null_pivots;
      break;
    case Remedy::replan:
      tried_.replan = true;
      wasted_ = usual_cost_ = 0;
      break;
    case Remedy::tighten:
      care.strict = true;
      care.allowance = kTightenedAllowance;
      if (threshold < kThresholds.back())
        threshold = *std::ranges::upper_bound(kThresholds, threshold);
      return concat("the pivot threshold was raised to ", threshold);
    case Remedy::undo_tightening: {
      tried_.tightening_ended = true;
      care.allowance = usual_.allowance;
      const auto* const above = std::ranges::lower_bound(kThresholds, threshold);
      threshold = std::max(above == kThresholds.begin() ? 0 : above[-1], usual_.rule.threshold);
      return concat("the pivot threshold went back to ", threshold);
    }
    case Remedy::relax:
      tried_.relax = true;
      return concat("the pivot threshold was lowered to ", threshold = kRelaxedThreshold);
    case Remedy::lift_allowance:
      care.allowance = HUGE_VAL;
      return "they were allowed to cost what they must";
    case Remedy::drop_row:
      return ++tried_.drops == 1 ? "rows were dropped where null vectors are largest" : "";
    case Remedy::raise_null_tolerance:
      care.rule.null_tolerance = raised_null_tolerance(care, evidence);
      return concat("the null tolerance was raised to ", care.rule.null_tolerance);
    case Remedy::keep_rows:
      tried_.null_tolerance_ended = true;
      care.rule.null_tolerance = usual_.rule.null_tolerance;
      return concat("the null tolerance went back to ", care.rule.null_tolerance);
    case Remedy::change_shift:
      return concat("the shift was changed to ", care.shift = kOtherShifts[tried_.shifts++]);
    case Remedy::switch_method:
    case Remedy::leave_mumps:
    case Remedy::try_other_method:
      tried_.other_method = true;
      state_.switched = !state_.switched;
      threshold = std::max(threshold, usual_.rule.threshold);
      return on_mumps() ? "mumps factored the matrix"
                        : concat(to_string(first_ == Method::mumps ? Method::partitioned : first_),
                                 " factored the matrix");
    case Remedy::none:
      break;
  }
  return {};
}

void Recovery::conclude(const Evidence& evidence, bool in_doubt) {
  ended_in_doubt_ = in_doubt;
  if (const Index before = std::exchange(nulls_before_, 0); before > 0) {
    constexpr int kLongestWait = 64;
    rescale_wait_ = next_rescale_wait_ =
        evidence.null_pivots < before ? 0 : std::min(4 * next_rescale_wait_ + 2, kLongestWait);
  }
  if (evidence.cost == 0) return;
  // The delays that a plan has on its own values are not its fault.
  if (usual_cost_ == 0) usual_cost_ = tried_.replan ? evidence.cost : evidence.planned_cost;
  wasted_ += last_waste_ = std::max(0.0, evidence.cost / usual_cost_ - 1);
}

void Recovery::restore(const State& state, const std::string& why) {
  state_ = state;
  tell(why);
}

void Recovery::tell(const std::string& what) {
  story_ += (fallbacks_++ == 0 ? "" : "; ") + what;
}

}  // namespace tricycle::detail
