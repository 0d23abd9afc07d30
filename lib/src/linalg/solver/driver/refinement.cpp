#include "solver/driver/refinement.hpp"

#include <array>
#include <cmath>
#include <cstdint>
#include <optional>
#include <utility>

#include "core/hash.hpp"
#include "core/vectors.hpp"
#include "solver/backends.hpp"

namespace tricycle::detail {
namespace {

constexpr int kMostSteps = 12;
constexpr int kMostKrylovCycles = 4;

/// A number in [-1, 1) that depends only on the row, and so not on the ranks.
double noise(std::uint64_t row) {
  return static_cast<double>(scramble(row) >> 11) * 0x1p-52 - 1;
}

double largest_quotient(const WorkVector& vector, const WorkVector& divisors) {
  double largest = 0;
  for (std::size_t i = 0; i < divisors.size(); ++i) {
    if (std::abs(vector[i]) > largest * divisors[i]) largest = std::abs(vector[i]) / divisors[i];
  }
  return largest;
}

}  // namespace

Refinement::Refinement(ScaledSystem& system, bool symmetric_form)
    : system_(system),
      symmetric_form_(symmetric_form),
      b_(system.zero_vector()),
      x_(b_),
      r_(b_),
      other_(b_),
      noise_(b_),
      row_ids_(system.layout().row_slots().size()) {
  const StagedMatrix& matrix = system.matrix().whole();
  for (int row = 0; row < count(row_ids_); ++row)
    row_ids_[matrix.arrival(row)] = matrix.row_id(row);
  for (int i = 0; i < count(row_ids_); ++i)
    noise_[system.layout().row_slots()[i]] = noise(row_ids_[i]);
}

void Refinement::set_factors(Factorization& factors, std::span<const Index> null_pivots) {
  factors_ = &factors;
  null_slots_.clear();
  has_nulls_ = !null_pivots.empty();
  if (null_pivots.empty()) return;
  const std::vector<int>& slots = system_.layout().row_slots();
  for (const Index row : null_pivots) {
    const int arrival = place_in(row_ids_, row);
    if (arrival < count(row_ids_) && row_ids_[arrival] == row)
      null_slots_.push_back(slots[arrival]);
  }
}

Refinement::Accuracy Refinement::Accuracy::of(double residual, double null_residual, double product,
                                              double rhs, int steps) {
  const double scale = product + rhs;
  if (!std::isfinite(scale + residual)) return {HUGE_VAL, HUGE_VAL, HUGE_VAL, steps};
  if (scale == 0) return {0, 0, 0, steps};
  return {std::max(residual, null_residual) / scale, residual / scale, residual / rhs, steps};
}

Refinement::Accuracy Refinement::measure(int steps) {
  // The null unknowns of the transpose are the equations that LU dropped, which it does not name.
  if (!transposed_) {
    for (const int slot : null_slots_) x_[slot] = 0;
  }
  system_.residual(b_, x_, r_, transposed_);
  const WorkVector& scales = transposed_ ? system_.column_scales() : system_.row_scales();
  const double own_residual = watch_units_ ? largest_quotient(r_, scales) : 0;
  const double own_rhs = watch_units_ ? largest_quotient(b_, scales) : 0;
  double in_nulls = 0;
  // The equations that LU drops are not those of its null unknowns; its solve ignores them anyway.
  for (const int slot : null_slots_) {
    in_nulls = std::max(in_nulls, std::isnan(r_[slot]) ? HUGE_VAL : std::abs(r_[slot]));
    if (symmetric_form_) r_[slot] = 0;
  }
  std::array norms{largest_size(r_), in_nulls, largest_size(x_), rhs_norm_, 0.0, 0.0, 0.0,
                   own_residual,     own_rhs};
  auto& [residual, null_residual, solution, rhs, plain_residual, plain_solution, plain_rhs,
         unscaled_residual, unscaled_rhs] = norms;
  const WorkVector& skew = system_.skew();
  for (std::size_t i = 0; i < skew.size() && system_.skewed() && steps == 0; ++i) {
    if (std::abs(r_[i]) > plain_residual * skew[i]) plain_residual = std::abs(r_[i]) / skew[i];
    if (std::abs(x_[i]) * skew[i] > plain_solution) plain_solution = std::abs(x_[i]) * skew[i];
    if (std::abs(b_[i]) > plain_rhs * skew[i]) plain_rhs = std::abs(b_[i]) / skew[i];
  }
  system_.comm().reduce<double>(norms, Op::max);
  solution_norm_ = solution;
  // The norm of an equilibrated matrix is seldom below 2.
  error_without_skew_ = Accuracy::of(plain_residual, 0, 2 * plain_solution, plain_rhs, 0).error;
  Accuracy accuracy =
      Accuracy::of(residual, null_residual, system_.norm(transposed_) * solution, rhs, steps);
  if (unscaled_rhs > 0) accuracy.unscaled_residual = unscaled_residual / unscaled_rhs;
  return accuracy;
}

Refinement::Accuracy Refinement::measure_in_fresh_scales(int steps) {
  std::optional<ScaledSystem> fresh;
  std::optional<Refinement> other;
  system_.comm().together([&] {
    other.emplace(fresh.emplace(system_), symmetric_form_);
    other->null_slots_ = null_slots_;
  });
  fresh->forget_scales();
  for (int slot = 0; slot < system_.layout().size(); ++slot) {
    const double ratio = fresh->row_scales()[slot] / system_.row_scales()[slot];
    other->b_[slot] = b_[slot] * ratio;
    other->x_[slot] = x_[slot] / ratio;
  }
  other->rhs_norm_ = largest_size(other->b_);
  return other->measure(steps);
}

Refinement::Accuracy Refinement::solve(std::span<const double> callers, bool transposed) {
  transposed_ = transposed;
  system_.layout().import_rows(callers, b_.data());
  const WorkVector& scales = transposed ? system_.column_scales() : system_.row_scales();
  for (std::size_t i = 0; i < b_.size(); ++i) x_[i] = b_[i] *= scales[i];
  rhs_norm_ = largest_size(b_);
  factors_->solve(x_, transposed);
  return measure(0);
}

bool Refinement::export_solution(std::span<double> callers) {
  const WorkVector& scales = transposed_ ? system_.row_scales() : system_.column_scales();
  for (std::size_t i = 0; i < x_.size(); ++i) x_[i] *= scales[i];
  system_.layout().export_rows(x_.data(), callers);
  if (solution_norm_ * system_.largest_scale() < 1e300) return true;
  return system_.comm().all(std::isfinite(largest_size(x_)));
}

bool Refinement::correct(const WorkVector& correction, int steps, double good, Accuracy& accuracy) {
  for (std::size_t i = 0; i < x_.size(); ++i) other_[i] = x_[i] + correction[i];
  x_.swap(other_);
  const double before = accuracy.error_but_nulls;
  accuracy = measure(accuracy.steps + steps);
  if (!(accuracy.error_but_nulls <= std::max(before, good))) {
    x_.swap(other_);
    accuracy = measure(accuracy.steps);
  }
  return accuracy.error_but_nulls < 0.5 * before;
}

Refinement::Accuracy Refinement::refine(Accuracy accuracy, double target) {
  // One step makes the error small row by row, and so in any scales. That matters where ours are
  // not the ones that plain equilibration would give.
  if (system_.skewed() && accuracy.error <= target && error_without_skew_ > 2 * target) {
    factors_->solve(r_, transposed_);
    correct(r_, 1, target, accuracy);
  }
  for (int step = 0; step < kMostSteps && accuracy.error > target; ++step) {
    // What is left in the null rows follows the other rows down to rounding level, but no further.
    if (accuracy.error_but_nulls <= 0.1 * target) break;
    factors_->solve(r_, transposed_);
    if (!correct(r_, 1, 0, accuracy)) break;
  }
  return accuracy;
}

Refinement::Accuracy Refinement::refine_by_krylov(Accuracy accuracy, double target) {
  const Backends* backends = system_.comm().backends();
  for (int cycle = 0; backends != nullptr && cycle < kMostKrylovCycles; ++cycle) {
    if (accuracy.error_but_nulls <= target || std::isinf(accuracy.error)) break;
    const int steps =
        backends->krylov(system_, *factors_, 0.1 * target / accuracy.error_but_nulls, r_);
    if (steps == 0 || !correct(r_, steps, 0, accuracy)) break;
  }
  return accuracy;
}

void Refinement::extend_to_null_vector(std::span<const double> on_nulls, WorkVector& vector) {
  std::ranges::fill(vector, 0);
  for (int k = 0; k < count(null_slots_); ++k) vector[null_slots_[k]] = on_nulls[k];
  std::ranges::fill(r_, 0);
  system_.residual(r_, vector, other_);
  factors_->solve(other_, false);
  for (std::size_t i = 0; i < vector.size(); ++i) vector[i] += other_[i];
  system_.layout().zero_ghosts(vector.data());
}

/// With N the null vectors that are the identity on the null rows, the part of b outside the range
/// is N y, where N^T N y = N^T b. Conjugate gradients find it, and N^T v is what a solve for v
/// leaves in the null rows.
Refinement::Accuracy Refinement::spread_inconsistency(const Accuracy& accuracy, double tolerance) {
  const Communicator& comm = system_.comm();
  WorkVector first, null_vector, correction;
  std::vector<double> left, direction;
  comm.together([&] {
    first = null_vector = correction = x_;
    left.resize(null_slots_.size());
    direction = left;
  });
  system_.residual(b_, x_, r_);
  for (int k = 0; k < count(left); ++k) left[k] = r_[null_slots_[k]];
  double size = HUGE_VAL;
  for (int step = 1; step <= kMostSteps; ++step) {
    const double before = std::exchange(size, comm.sum(dot(left, left)));
    for (int k = 0; k < count(left); ++k) direction[k] = left[k] + size / before * direction[k];
    extend_to_null_vector(direction, null_vector);
    const double length = size / comm.sum(dot(null_vector, null_vector));
    correction = null_vector;
    factors_->solve(correction, false);
    system_.residual(null_vector, correction, r_);
    for (int k = 0; k < count(left); ++k) left[k] -= length * r_[null_slots_[k]];
    for (std::size_t i = 0; i < x_.size(); ++i) x_[i] -= length * correction[i];
    const Accuracy spread = measure(accuracy.steps + step);
    if (spread.error <= std::min(tolerance, accuracy.error) / 2) return spread;
    // The error in the other rows only grows.
    if (!(spread.error_but_nulls <= tolerance)) break;
  }
  x_.swap(first);
  return accuracy;
}

double Refinement::error_of_factors() {
  transposed_ = false;
  std::ranges::fill(other_, 0);
  std::ranges::copy(noise_, x_.begin());
  system_.residual(other_, x_, b_);
  std::ranges::copy(b_, x_.begin());
  rhs_norm_ = largest_size(b_);
  factors_->solve(x_, false);
  return measure(0).error;
}

bool Refinement::factors_are_faithful(TinyEigenvalues tiny) {
  std::ranges::fill(other_, 0);
  row_of_null_vector_ = -1;
  return errors_shrink(tiny) && (!has_nulls_ || range_is_whole());
}

/// Solving for A x and subtracting leaves the part of x in the null space, which A must annihilate.
bool Refinement::range_is_whole() {
  constexpr double kAnnihilated = 1e-9;
  std::ranges::copy(noise_, x_.begin());
  system_.residual(other_, x_, r_);
  for (int step = 0; step < 3; ++step) {
    factors_->solve(r_, false);
    for (std::size_t i = 0; i < x_.size(); ++i) x_[i] += r_[i];
    system_.residual(other_, x_, r_);
    if (system_.comm().max(largest_size(r_)) <= kAnnihilated * system_.norm()) return true;
  }
  return false;
}

bool Refinement::errors_shrink(TinyEigenvalues tiny) {
  std::ranges::copy(noise_, x_.begin());
  // A random vector has a share of about 1 / sqrt(n) in any one direction, so one that shrinks far
  // below that has none that fails to shrink.
  const double gone = 1e-4 / std::sqrt(static_cast<double>(system_.matrix().order()));
  double size = HUGE_VAL;
  for (int step = 0; step < 2 * kMostSteps; ++step) {
    for (const int slot : null_slots_) x_[slot] = 0;
    system_.residual(other_, x_, r_);
    factors_->solve(r_, false);
    for (std::size_t i = 0; i < x_.size(); ++i) x_[i] += r_[i];
    system_.layout().zero_ghosts(x_.data());
    const double before = std::exchange(size, system_.comm().max(largest_size(x_)));
    if (size <= gone) {
      // Where one step is enough, even a tiny eigenvalue is known to several digits, and is sound.
      return step == 0 || tiny == TinyEigenvalues::keep || !is_singular_to_rounding();
    }
    if (!(size < 0.1 * before)) break;
  }
  if (std::isfinite(size)) look_for_null_vector(size);
  return false;
}

/// Rounding the entries of a singular matrix leaves it a tiny eigenvalue of either sign, which the
/// factors may match well enough to shrink the errors. A solve magnifies its eigenvector.
bool Refinement::is_singular_to_rounding() {
  factors_->solve(x_, false);
  system_.layout().zero_ghosts(x_.data());
  const double size = system_.comm().max(largest_size(x_));
  return size > 0 && accept_null_vector(size);
}

/// The iteration of errors_shrink leaves the null vectors of A as they are, so a few more steps
/// purify one.
void Refinement::look_for_null_vector(double size) {
  constexpr int kSteps = 3;
  for (int step = 0; !accept_null_vector(size) && step < kSteps; ++step) {
    factors_->solve(r_, false);
    for (std::size_t i = 0; i < x_.size(); ++i) x_[i] += r_[i];
    size = system_.comm().max(largest_size(x_));
  }
}

bool Refinement::accept_null_vector(double size) {
  constexpr double kRounding = 1e-15;
  const Communicator& comm = system_.comm();
  system_.residual(other_, x_, r_);
  // The null rows gather the rounding errors of all others. range_is_whole will judge them.
  if (symmetric_form_) {
    for (const int slot : null_slots_) r_[slot] = 0;
  }
  if (!(comm.max(largest_size(r_)) <= kRounding * system_.norm() * size)) return false;
  Index row = -1;
  for (int i = 0; i < count(row_ids_) && size > 0; ++i) {
    if (std::abs(x_[system_.layout().row_slots()[i]]) == size) row = row_ids_[i];
  }
  row_of_null_vector_ = comm.max(row);
  return true;
}

}  // namespace tricycle::detail
