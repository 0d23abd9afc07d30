// The driver's analysis and factorization.
#include "solver/driver/driver.hpp"

#include <cmath>
#include <utility>

#include "core/text.hpp"
#include "solver/solver_options.hpp"

namespace tricycle::detail {
namespace {

/// A pivot is in doubt if rounding errors could be 1e-3 of its size (kernels/probe.hpp).
constexpr double kDoubtfulSensitivity = 1e13;
/// A random probe can come out far too small, so one that is even this large gets a second.
constexpr double kSuspiciousSensitivity = 1e10;
/// L U has no probe, so its factors are checked if a pivot is this small for their growth. In place
/// of a null pivot, rounding leaves about epsilon times the growth times the sizes of the left and
/// right null vectors, each relative to its entry at that pivot. Those sizes can be far above 1.
constexpr double kSmallPivotOfLu = 1e-6;
/// Raising the null tolerance past this forfeits the claim of an exact inertia.
constexpr double kLargestCertainNull = 1e-10;
constexpr double kGap = 100;

}  // namespace

Driver::Driver(std::shared_ptr<const StagedMatrix> matrix, const SolverOptions& options)
    : given_(std::move(matrix)) {
  const Communicator& comm = given_->comm();
  if (comm.backends() != nullptr) log_ = comm.backends()->log();
  const PhaseLog::Scope scope(log_, PhaseLog::Phase::analyse);
  options_ = resolve(comm, options, given_->symmetric());
  prepared_ = prepare(given_, options_);
  matrix_ = prepared_->matrix.get();
  system_ = &*prepared_->system;
  planned_version_ = taken_version_ = matrix_->version();
  report_.method = prepared_->choice.method;
  const int cores = fewest_cores(comm, options_.threads);
  comm.together([&] {
    refinement_.emplace(*system_, symmetric());
    report_.reason = prepared_->choice.reason;
    if (cores < options_.threads)
      report_.reason += "; " + shortage_of_cores(cores, options_.threads);
  });
  recovery_.emplace(options_, report_.method, comm.backends() != nullptr);
}

void Driver::factor(const Waiver& waiver) {
  dropped_rows_.clear();
  factored_ = false;
  {
    const PhaseLog::Scope scope(log_, PhaseLog::Phase::scale);
    system_->refresh();
    taken_version_ = matrix_->version();
  }
  if (recovery_->begin(planned_version_ == taken_version_)) replan();
  factor_and_verify(waiver);
}

void Driver::set_pivot_threshold(double threshold) {
  options_.pivot_threshold = threshold;
  recovery_.emplace(options_, prepared_->choice.method, matrix_->comm().backends() != nullptr);
}

void Driver::set_null_tolerance(double tolerance) {
  options_.null_tolerance = tolerance;
  recovery_.emplace(options_, prepared_->choice.method, matrix_->comm().backends() != nullptr);
}

void Driver::replan() {
  system_->forget_scales();
  system_->match(MatchingEffort::usual);
  planned_version_ = taken_version_;
  for (const MethodChoice* choice : {&prepared_->choice, &fallback_}) {
    if (choice->factorization) choice->factorization->forget_plan();
  }
}

Outcome Driver::attempt(bool probes) {
  Index new_plans = 0;
  while (true) {
    if (recovery_->switched() && !fallback_.factorization) {
      fallback_ = choose_fallback(*system_, options_, prepared_->choice.method);
    }
    const MethodChoice& chosen = recovery_->switched() ? fallback_ : prepared_->choice;
    active_ = chosen.factorization.get();
    report_.method = chosen.method;
    system_->hide_rows(dropped_rows_);
    Outcome outcome =
        active_->factor(recovery_->care(), probes ? &refinement_->scratch() : nullptr);
    system_->restore_rows();
    new_plans = outcome.work.new_plans += new_plans;
    evidence_ = {outcome.tally.smallest,
                 std::ssize(outcome.null_pivots),
                 !outcome.shifted_blocks.empty(),
                 outcome.cost,
                 outcome.planned_cost,
                 outcome.tally.growth};
    if (!outcome.overwhelmed) {
      refinement_->set_factors(*active_, outcome.null_pivots);
      return outcome;
    }
    if (!treat(Symptom::overrun)) throw Error("delayed pivots piled up beyond what memory allows");
  }
}

bool Driver::treat(Symptom symptom) {
  while (true) {
    const Remedy remedy = recovery_->treat(symptom, evidence_);
    if (remedy == Remedy::drop_row) dropped_rows_.push_back(refinement_->row_of_null_vector());
    if (remedy == Remedy::replan) replan();
    if (remedy == Remedy::rescale && !system_->match(MatchingEffort::thorough)) continue;
    return remedy != Remedy::none;
  }
}

/// A doubtful pivot is either sound, or the rounding error that a dependent row leaves behind. The
/// second shows as factors that are not faithful.
bool Driver::in_doubt(const Outcome& outcome, bool probed, bool keeps_tiny) {
  if (slack()) return false;
  using Tiny = Refinement::TinyEigenvalues;
  const Tiny tiny = keeps_tiny ? Tiny::keep : Tiny::count_as_zero;
  const PivotTally& tally = outcome.tally;
  if (!symmetric()) {
    const bool small = tally.smallest <= kSmallPivotOfLu * std::max(tally.growth, 1.0);
    return small && !(options_.verify && refinement_->factors_are_faithful(tiny));
  }
  double sensitivity = 1 / tally.smallest;
  // After a probe that cleared nothing, the next few factorizations go straight to the check.
  constexpr int kProbesSkipped = 7;
  const bool skipped = probes_to_skip_ > 0;
  if (skipped) {
    --probes_to_skip_;
    if (refinement_->factors_are_faithful(tiny)) return false;
  }
  if (sensitivity < kDoubtfulSensitivity) {
    sensitivity = probed ? outcome.sensitivity : refinement_->probe(0);
    if (sensitivity >= kSuspiciousSensitivity && sensitivity < kDoubtfulSensitivity)
      sensitivity = refinement_->probe(1);
    probes_to_skip_ = sensitivity < kDoubtfulSensitivity || !options_.verify ? 0 : kProbesSkipped;
  }
  if (sensitivity < kDoubtfulSensitivity) return false;
  return skipped || !options_.verify || !refinement_->factors_are_faithful(tiny);
}

void Driver::factor_and_verify(const Waiver& waiver) {
  const PhaseLog::Scope scope(log_, PhaseLog::Phase::factor);
  factored_ = false;
  Outcome outcome;
  bool doubtful = false;
  do {
    const bool probes = symmetric() && !slack() && probes_to_skip_ == 0 && !waiver;
    outcome = attempt(probes);
    if (!outcome.null_pivots.empty() && treat(Symptom::null_pivots)) outcome = attempt(probes);
    doubtful = !(waiver && waiver(outcome)) && in_doubt(outcome, probes, waiver != nullptr);
    evidence_.found_null_vector = doubtful && refinement_->row_of_null_vector() >= 0;
  } while (doubtful && options_.verify && treat(Symptom::doubt));
  recovery_->conclude(evidence_, doubtful);

  const double null_tolerance = recovery_->care().rule.null_tolerance;
  // With no gap between the null pivots and the others, rounding decided which are which.
  const bool no_gap = !outcome.null_pivots.empty() && outcome.tally.smallest > 0 &&
                      outcome.tally.smallest < kGap * null_tolerance;
  const bool exact = !slack() && !doubtful && !no_gap &&
                     null_tolerance <= std::max(kLargestCertainNull, options_.null_tolerance);
  scales_may_hide_rows_ = scales_are_kept() && (doubtful || !outcome.null_pivots.empty() ||
                                                !outcome.shifted_blocks.empty());
  refinement_->set_watch_units(scales_may_hide_rows_);
  report_.inertia.reset();
  if (symmetric()) {
    report_.inertia = {outcome.tally.positive, outcome.tally.negative,
                       std::ssize(outcome.null_pivots), exact};
  }
  report_.fallback = recovery_->story();
  report_.null_pivots = std::move(outcome.null_pivots);
  report_.shifted_blocks = std::move(outcome.shifted_blocks);
  report_.work = outcome.work;
  factored_ = true;
}

/// An inertia that was called exact stands. Factors that would contradict it are not used.
bool Driver::escalate(Symptom symptom) {
  const std::optional<Inertia> claimed = report_.inertia;
  const Recovery::State before = recovery_->state();
  const std::size_t dropped = dropped_rows_.size();
  const auto stands = [&] {
    if (!claimed || !claimed->exact) return true;
    const Inertia found = *std::exchange(report_.inertia, claimed);
    return found.negative == claimed->negative && found.zero == claimed->zero;
  };
  bool contradicted = false;
  while (treat(symptom)) {
    factor_and_verify();
    if (stands()) return true;
    contradicted = true;
  }
  if (!contradicted) return false;
  dropped_rows_.resize(dropped);
  recovery_->restore(before, "those factors had another inertia, so the first ones were kept");
  factor_and_verify();
  report_.inertia = claimed;
  return false;
}

const ScaledSystem& Driver::factored(const char* what) const {
  if (!factored_) throw InputError(concat(what, " was asked for before a successful factor"));
  return *system_;
}

const ScaledSystem& Driver::unshifted(const char* what) const {
  const ScaledSystem& system = factored(what);
  if (!report_.shifted_blocks.empty()) {
    throw InputError(concat("the factors are those of a shifted matrix, so they do not give ", what,
                            "; use delay for singular blocks"));
  }
  return system;
}

Inertia Driver::inertia() const {
  (void)factored("the inertia");
  if (!report_.inertia) {
    throw InputError(matrix_->symmetric() ? "the general form (LU) does not reveal the inertia"
                                          : "a matrix that is not symmetric has no inertia");
  }
  return *report_.inertia;
}

}  // namespace tricycle::detail
