#include "solver/driver/driver.hpp"

#include <array>
#include <cmath>

#include "core/text.hpp"
#include "core/vectors.hpp"
#include "matrix/validation.hpp"
#include "solver/solver_options.hpp"

namespace tricycle::detail {
namespace {

/// The threshold is raised in two steps, because the delays at the strict one can multiply the cost
/// of a large matrix a hundredfold.
constexpr double kModerateThreshold = 0.02;
constexpr double kStrictThreshold = 0.4;
/// A pivot is in doubt if rounding errors, which grow with the entries, could be 1e-5 of its size.
constexpr double kDoubtfulRatio = 1e-11;
/// Raising the null tolerance past the first of these forfeits the claim of an exact inertia.
constexpr double kLargestCertainNull = 1e-10;
constexpr double kLargestNull = 1e-8;
constexpr int kRetryEvery = 16;
constexpr double kGap = 100;
/// No one shift suits every system: a large one slows refinement, a small one ruins the factors.
constexpr std::array kOtherShifts{1e-11, 1e-6, 1e-13, 1e-4};
/// A solution so large that the backward error hides a residual of this size has no correct digits.
constexpr double kLargestRelativeResidual = 1e-2;

}  // namespace

Driver::Driver(std::shared_ptr<const StagedMatrix> matrix, const SolverOptions& options)
    : matrix_(std::move(matrix)) {
  const LogEvent::Scope scope(analyse_event_);
  options_ = resolve(matrix_->comm(), options, matrix_->symmetric());
  matrix_->comm().together([&] {
    system_.emplace(*matrix_);
    refinement_.emplace(*system_, symmetric());
  });
  system_->refresh();
  matrix_->comm().cautiously([&] { choice_ = choose_method(*system_, options_); });
  report_.method = choice_.method;
  report_.reason = choice_.reason;
}

void Driver::factor() {
  factored_ = false;
  {
    const LogEvent::Scope scope(scale_event_);
    system_->refresh();
  }
  fallbacks_in_a_row_ =
      active_ != nullptr && active_ == fallback_.factorization.get() ? fallbacks_in_a_row_ + 1 : 0;
  active_ = choice_.factorization.get();
  report_.method = choice_.method;
  report_.fallback.clear();
  // A first choice that keeps failing is tried again only now and then.
  if (fallbacks_in_a_row_ >= 2 && fallbacks_in_a_row_ % kRetryEvery != 0) {
    switch_method(
        concat(to_string(choice_.method), " had to be replaced in the last factorizations"));
  }
  // So is a threshold that keeps being raised, unless it lets the lanes do the work.
  raises_in_a_row_ = care_.strict && !used_lanes_ ? raises_in_a_row_ + 1 : 0;
  care_ = {{options_.pivot_threshold, options_.null_tolerance}};
  if (raises_in_a_row_ >= 2 && raises_in_a_row_ % kRetryEvery != 0)
    become_strict("the last factorizations needed more care");
  shifts_tried_ = 0;
  switched_ = stalled_ = piled_up_ = false;
  factor_and_verify();
}

Outcome Driver::run_factorization() {
  Outcome outcome = active_->factor(care_);
  if (outcome.overwhelmed) {
    switch_method(slack() ? "the shifted factors overflowed" : "delayed pivots piled up");
    // What made our delays pile up would make MUMPS's fronts dense, which only a solve can justify.
    if (care_.strict && !stalled_) {
      piled_up_ = true;
      care_.rule.threshold = std::max(options_.pivot_threshold, kModerateThreshold);
      note_fallback(concat("its pivot threshold was ", care_.rule.threshold));
    }
    outcome = active_->factor(care_);
  }
  if (!care_.strict) used_lanes_ = outcome.work.lane_stages > 0;
  refinement_->set_factors(*active_, outcome.null_pivots);
  return outcome;
}

/// A doubtful pivot is either sound, or the rounding error that a dependent row leaves behind. The
/// second shows as factors that are not faithful, and is cured by a larger null tolerance.
/// Returns false if there is nothing more to try.
bool Driver::resolve_doubt(double smallest_pivot) {
  const std::string why = "a pivot could be rounding error";
  const double raised = std::max({10 * care_.rule.null_tolerance, 2 * smallest_pivot, 1e-16});
  // MUMPS gets a second try only if it was asked for by name.
  if (report_.method == Method::mumps && !switched_ &&
      (care_.strict || options_.method != Method::mumps)) {
    switch_method(why);
  } else if (!is_strictest() && !piled_up_) {
    become_strict(why);
  } else if (raised <= kLargestNull) {
    care_.rule.null_tolerance = raised;
  } else {
    return false;
  }
  return true;
}

void Driver::factor_and_verify() {
  const LogEvent::Scope scope(factor_event_);
  factored_ = false;
  const double null_tolerance = care_.rule.null_tolerance;
  Outcome outcome = run_factorization();
  bool exact = !slack();
  while (exact && outcome.tally.smallest < kDoubtfulRatio * std::max(outcome.tally.growth, 100.0)) {
    if (options_.verify && refinement_->factors_are_faithful()) break;
    exact = options_.verify && resolve_doubt(outcome.tally.smallest);
    if (exact) outcome = run_factorization();
  }
  if (care_.rule.null_tolerance > null_tolerance) {
    note_fallback(concat("the null tolerance was raised to ", care_.rule.null_tolerance));
  }
  if (care_.rule.null_tolerance > std::max(kLargestCertainNull, options_.null_tolerance)) {
    exact = false;
  }

  // With no gap between the null pivots and the others, rounding decided which are which.
  if (!outcome.null_pivots.empty() && outcome.tally.smallest > 0 &&
      outcome.tally.smallest < kGap * care_.rule.null_tolerance) {
    exact = false;
  }

  report_.inertia.reset();
  if (symmetric()) {
    report_.inertia = {outcome.tally.positive, outcome.tally.negative,
                       std::ssize(outcome.null_pivots), exact};
  }
  report_.null_pivots = std::move(outcome.null_pivots);
  report_.shifted_blocks = std::move(outcome.shifted_blocks);
  report_.work = outcome.work;
  factored_ = true;
}

void Driver::note_fallback(const std::string& what) {
  report_.fallback += (report_.fallback.empty() ? "" : "; ") + what;
}

bool Driver::is_strictest() const {
  return care_.strict && care_.rule.threshold >= kStrictThreshold;
}

void Driver::become_strict(const std::string& why) {
  care_.strict = true;
  double& threshold = care_.rule.threshold;
  threshold =
      threshold < kModerateThreshold ? kModerateThreshold : std::max(threshold, kStrictThreshold);
  note_fallback(concat(why, ", so the pivot threshold was raised to ", care_.rule.threshold));
}

void Driver::switch_method(const std::string& why) {
  if (!fallback_.factorization) fallback_ = choose_fallback(*system_, options_, choice_.method);
  const MethodChoice& next = active_ == choice_.factorization.get() ? fallback_ : choice_;
  active_ = next.factorization.get();
  switched_ = true;
  report_.method = next.method;
  note_fallback(concat(why, ", so ", to_string(next.method), " factored the matrix"));
}

bool Driver::escalate(double error) {
  const std::string why = concat("refinement stalled at ", error);
  stalled_ = true;
  if (slack()) {
    if (options_.slack_penalty > 0 || shifts_tried_ == count(kOtherShifts)) return false;
    if (report_.shifted_blocks.empty()) return false;
    care_.shift = kOtherShifts[shifts_tried_++];
    note_fallback(concat(why, ", so the shift was changed to ", care_.shift));
  } else if (!is_strictest()) {
    become_strict(why);
  } else if (!switched_) {
    switch_method(why);
  } else {
    return false;
  }
  factor_and_verify();
  return true;
}

SolveResult Driver::judge(const Refinement::Accuracy& accuracy) const {
  SolveResult result{SolveStatus::solved, accuracy.error, accuracy.steps, {}};
  const bool meaningful = accuracy.relative_residual <= kLargestRelativeResidual;
  if (accuracy.error <= options_.tolerance && meaningful) return result;

  const bool others_solved = accuracy.error_but_nulls <= options_.tolerance && meaningful;
  // LU does not say which equations it dropped, so there any large error is put down to them.
  const bool dropped_equations = !symmetric() && !slack() && std::isfinite(accuracy.error) &&
                                 accuracy.error > std::sqrt(options_.tolerance);
  if (!report_.null_pivots.empty() && (others_solved || dropped_equations)) {
    result.status = SolveStatus::inconsistent;
    result.message =
        concat("the matrix is singular (null pivots: ", report_.null_pivots.size(),
               ") and the right-hand side is inconsistent: the backward error is ", accuracy.error);
    return result;
  }
  result.status = SolveStatus::inaccurate;
  result.message = accuracy.error <= options_.tolerance
                       ? concat("the matrix is too near singular: the residual is ",
                                accuracy.relative_residual, " times the right-hand side")
                       : concat("the backward error is ", accuracy.error,
                                ", above the tolerance of ", options_.tolerance);
  if (!options_.refine) {
    result.message += "; refinement is switched off";
  } else if (slack()) {
    result.message += "; the method partitioned or tcr, with delays, needs no shift";
  }
  return result;
}

SolveResult Driver::solve_one(std::span<const double> b, std::span<double> x) {
  system_->import_rhs(b, refinement_->rhs());
  // The margin lets the result pass under another equilibration too.
  const double target = options_.tolerance / 10;
  SolveResult result;
  while (true) {
    Refinement::Accuracy accuracy = refinement_->solve();
    if (options_.refine) accuracy = refinement_->refine(accuracy, target);
    if (options_.refine && slack() && PetscInitializeCalled == PETSC_TRUE) {
      accuracy = refinement_->refine_by_krylov(accuracy, target);
    }
    result = judge(accuracy);
    // A slight inconsistency may be only rounding error that the choice of null pivots magnified.
    const bool hopeless =
        result.status == SolveStatus::inconsistent &&
        (is_strictest() || slack() || result.backward_error > 1e3 * options_.tolerance);
    if (result.solved() || hopeless || !options_.refine || !escalate(result.backward_error)) break;
  }
  if (system_->comm().any(!system_->export_solution(refinement_->solution(), x)) &&
      result.solved()) {
    result = {SolveStatus::inaccurate, HUGE_VAL, result.refinement_steps, "the solution overflows"};
  }
  return result;
}

SolveResult Driver::solve(std::span<const double> b, std::span<double> x, int columns) {
  const LogEvent::Scope scope(solve_event_);
  const std::size_t rows = matrix_->row_route().departures();
  const Communicator& comm = matrix_->comm();
  std::array extremes{columns, -columns};
  comm.reduce<int>(extremes, MPI_MAX);
  comm.together([&] {
    if (!factored_) throw InputError("solve was called before a successful factor");
    if (extremes[0] != -extremes[1])
      throw InputError("the ranks give different numbers of columns");
    if (columns < 0) throw InputError(concat("the number of right-hand sides is ", columns));
    require_length("the right-hand side", b.size(), static_cast<Index>(rows * columns));
    require_length("the solution", x.size(), static_cast<Index>(rows * columns));
    if (!all_finite(b)) throw InputError("the right-hand side holds a NaN or an infinity");
  });
  SolveResult worst;
  for (int column = 0; column < columns; ++column) {
    SolveResult result = solve_one(b.subspan(column * rows, rows), x.subspan(column * rows, rows));
    result.backward_error = std::max(result.backward_error, worst.backward_error);
    result.refinement_steps = std::max(result.refinement_steps, worst.refinement_steps);
    if (result.status < worst.status) {
      result.status = worst.status;
      result.message = std::move(worst.message);
    }
    worst = std::move(result);
  }
  return worst;
}

Inertia Driver::inertia() const {
  if (!factored_) throw InputError("the inertia was asked for before a successful factor");
  if (!report_.inertia) {
    throw InputError(matrix_->symmetric() ? "the general form (LU) does not reveal the inertia"
                                          : "a matrix that is not symmetric has no inertia");
  }
  return *report_.inertia;
}

}  // namespace tricycle::detail
