// The driver's solves, and the verdict on each.
#include <array>
#include <cmath>
#include <limits>

#include "core/text.hpp"
#include "core/vectors.hpp"
#include "matrix/validation.hpp"
#include "solver/driver/driver.hpp"

namespace tricycle::detail {
namespace {

/// A solution so large that the backward error hides a residual of this size has no correct digits.
constexpr double kLargestRelativeResidual = 1e-2;
/// Shifted factors can add to a solution any multiple of a null vector that they never report, and
/// so make the backward error as small as they like. Their residual is held to this many
/// tolerances.
constexpr double kShiftedResidual = 1e5;
/// Aiming this far below the tolerance lets a result pass under another equilibration too.
constexpr double kMargin = 10;
/// The rows of null pivots gather the errors of all others, so they are held to a smaller margin.
constexpr double kNullRowMargin = 4;
/// An inconsistency up to this many times the tolerance may be only magnified rounding error.
constexpr double kSlightInconsistency = 1e6;
/// A residual this far below the right-hand side, in the caller's units, needs no second opinion.
constexpr double kNegligibleResidual = 1e-8;
/// Fewer right-hand sides go faster one by one.
constexpr int kFewestForABlock = 3;

void keep_worst(SolveResult& worst, SolveResult result) {
  worst.backward_error = std::max(worst.backward_error, result.backward_error);
  worst.refinement_steps = std::max(worst.refinement_steps, result.refinement_steps);
  if (result.status < worst.status) return;
  worst.status = result.status;
  worst.message = std::move(result.message);
}

}  // namespace

double Driver::largest_relative_residual() const {
  if (report_.shifted_blocks.empty()) return kLargestRelativeResidual;
  return std::min(kLargestRelativeResidual, kShiftedResidual * options_.tolerance);
}

SolveResult Driver::judge(const Refinement::Accuracy& accuracy) const {
  SolveResult result{SolveStatus::solved, accuracy.error, accuracy.steps, {}};
  const bool meaningful = accuracy.relative_residual <= largest_relative_residual();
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

SolveResult Driver::judge_in_fresh_scales(const Refinement::Accuracy& accuracy) {
  // Refinement worked in other scales, so a sound solution may miss the tolerance by this factor.
  constexpr double kOtherScales = 1e3;
  Refinement::Accuracy fresh = refinement_->measure_in_fresh_scales(accuracy.steps);
  if (fresh.error <= kOtherScales * options_.tolerance &&
      fresh.relative_residual <= largest_relative_residual())
    return judge(accuracy);
  fresh.error_but_nulls /= kOtherScales;
  return judge(fresh);
}

double Driver::negligible_residual() const {
  double smallest = HUGE_VAL;
  for (const double scale : system_->row_scales()) smallest = std::min(smallest, scale);
  return kNegligibleResidual * system_->comm().min(smallest) / system_->largest_scale();
}

SolveResult Driver::solve_one(std::span<const double> b, std::span<double> x, bool transposed) {
  const double target = options_.tolerance / kMargin;
  SolveResult result;
  // Recovery may rescale the system, so the caller's right-hand side is kept until the end.
  for (bool last_try = false;;) {
    Refinement::Accuracy accuracy = refinement_->solve(b, transposed);
    const auto refine_to = [&](double error) {
      if (!options_.refine) return;
      accuracy = refinement_->refine(accuracy, error);
      if (slack() && !transposed) accuracy = refinement_->refine_by_krylov(accuracy, error);
    };
    refine_to(target);
    // A large solution reaches the target before its residual is small.
    if (accuracy.error <= options_.tolerance &&
        accuracy.relative_residual > largest_relative_residual())
      refine_to(std::min(target, std::numeric_limits<double>::epsilon() / 2));
    result = judge(accuracy);
    const bool null_rows_lag =
        result.status != SolveStatus::inaccurate &&
        accuracy.error > std::max(accuracy.error_but_nulls, options_.tolerance / kNullRowMargin);
    if (null_rows_lag && options_.refine && symmetric() && !slack() &&
        accuracy.error < kSlightInconsistency * options_.tolerance) {
      accuracy = refinement_->spread_inconsistency(accuracy, options_.tolerance);
      result = judge(accuracy);
    }
    if (result.solved() && accuracy.unscaled_residual > kNegligibleResidual)
      result = judge_in_fresh_scales(accuracy);
    // With a column dropped for it, LU may give up an equation that the others imply only weakly.
    const bool weakly_implied = !symmetric() && !dropped_rows_.empty();
    const bool hopeless =
        result.status == SolveStatus::inconsistent && !weakly_implied &&
        (symmetric() || slack() || result.backward_error > 1e3 * options_.tolerance);
    if (result.solved() || hopeless || !options_.refine || last_try) break;
    const int told = fallbacks();
    last_try = !escalate(Symptom::stall);
    if (last_try && fallbacks() == told) break;
  }
  if (!refinement_->export_solution(x) && result.solved()) {
    result = {SolveStatus::inaccurate, HUGE_VAL, result.refinement_steps, "the solution overflows"};
  }
  return result;
}

void Driver::check_solve_arguments(std::span<const double> b, std::span<double> x,
                                   int columns) const {
  const Index length = Index{matrix_->row_route().departures()} * columns;
  const Communicator& comm = matrix_->comm();
  std::exception_ptr failure;
  try {
    if (!factored_) throw InputError("solve was called before a successful factor");
    if (columns < 0) throw InputError(concat("the number of right-hand sides is ", columns));
    require_length("the right-hand side", b.size(), length);
    require_length("the solution", x.size(), length);
    if (!all_finite(b)) throw InputError("the right-hand side holds a NaN or an infinity");
  } catch (...) {
    failure = std::current_exception();
  }
  std::array extremes{columns, -columns, failure ? 1 : 0};
  comm.reduce<int>(extremes, Op::max);
  if (extremes[0] != -extremes[1]) throw InputError("the ranks give different numbers of columns");
  if (extremes[2] != 0) comm.agree(failure);
}

SolveResult Driver::solve(std::span<const double> b, std::span<double> x, int columns,
                          bool transposed) {
  const PhaseLog::Scope scope(log_, PhaseLog::Phase::solve);
  check_solve_arguments(b, x, columns);
  transposed = transposed && !matrix_->symmetric();
  const std::size_t rows = matrix_->row_route().departures();
  SolveResult worst;
  for (int first = 0, size = 0; first < columns; first += size) {
    size = std::clamp(kBlockColumns * active_->most_blocks(), 1, columns - first);
    const bool as_block = size >= kFewestForABlock;
    if (as_block) {
      if (!blocks_) blocks_.emplace(*system_);
      blocks_->solve(*active_, b.subspan(first * rows, size * rows), size, transposed,
                     options_.refine ? options_.tolerance / kMargin : HUGE_VAL);
    }
    // The columns that a block solved go out first, since the others may change the factors.
    BlockRefinement::Marks done{};
    const double negligible = as_block && scales_may_hide_rows_ ? negligible_residual() : HUGE_VAL;
    for (int c = 0; as_block && c < size; ++c) {
      const SolveResult result = judge(blocks_->accuracy(c));
      done[c] = result.solved() && blocks_->is_finite(c) &&
                blocks_->accuracy(c).relative_residual <= negligible;
      if (done[c]) keep_worst(worst, result);
    }
    if (as_block) blocks_->export_solutions(done, x.subspan(first * rows, size * rows));
    for (int c = 0; c < size; ++c) {
      const std::size_t start = (first + c) * rows;
      if (!done[c])
        keep_worst(worst, solve_one(b.subspan(start, rows), x.subspan(start, rows), transposed));
    }
  }
  return worst;
}

}  // namespace tricycle::detail
