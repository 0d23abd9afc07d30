#include "solver/driver/refinement.hpp"

#include <array>
#include <cmath>
#include <cstdint>
#include <utility>

#include "core/hash.hpp"
#include "solver/driver/krylov.hpp"

namespace tricycle::detail {
namespace {

constexpr int kMostSteps = 12;
constexpr int kMostKrylovCycles = 4;

/// A number in [-1, 1) that depends only on the row, and so not on the ranks.
double noise(std::uint64_t row) {
  return static_cast<double>(scramble(row) >> 11) * 0x1p-52 - 1;
}

}  // namespace

Refinement::Refinement(ScaledSystem& system, bool symmetric_form)
    : system_(system),
      symmetric_form_(symmetric_form),
      b_(system.zero_vector()),
      x_(b_),
      r_(b_),
      other_(b_) {}

void Refinement::set_factors(Factorization& factors, std::span<const Index> null_pivots) {
  factors_ = &factors;
  null_slots_.clear();
  has_nulls_ = !null_pivots.empty();
  if (null_pivots.empty()) return;
  const StagedMatrix& matrix = system_.matrix();
  for (int stage = 0; stage < matrix.local_stages(); ++stage) {
    for (int v = 0; v < matrix.pattern(stage).own; ++v) {
      if (std::ranges::binary_search(null_pivots, matrix.row_id(stage, v))) {
        null_slots_.push_back(system_.layout().slot(stage, v));
      }
    }
  }
}

Refinement::Accuracy Refinement::measure(int steps) {
  for (const int slot : null_slots_) x_[slot] = 0;
  system_.residual(b_, x_, r_);
  double in_nulls = 0;
  // The equations that LU drops are not those of its null unknowns; its solve ignores them anyway.
  for (const int slot : null_slots_) {
    in_nulls = std::max(in_nulls, std::isnan(r_[slot]) ? HUGE_VAL : std::abs(r_[slot]));
    if (symmetric_form_) r_[slot] = 0;
  }
  std::array norms{largest_size(r_), in_nulls, largest_size(x_), largest_size(b_)};
  system_.comm().reduce<double>(norms, MPI_MAX);
  const auto [residual, null_residual, solution, rhs] = norms;
  const double scale = system_.norm() * solution + rhs;
  if (!std::isfinite(scale + residual)) return {HUGE_VAL, HUGE_VAL, HUGE_VAL, steps};
  if (scale == 0) return {0, 0, 0, steps};
  return {std::max(residual, null_residual) / scale, residual / scale, residual / rhs, steps};
}

Refinement::Accuracy Refinement::solve() {
  std::ranges::copy(b_, x_.begin());
  factors_->solve(x_);
  return measure(0);
}

bool Refinement::correct(const WorkVector& correction, int steps, Accuracy& accuracy) {
  for (std::size_t i = 0; i < x_.size(); ++i) other_[i] = x_[i] + correction[i];
  x_.swap(other_);
  const double before = accuracy.error_but_nulls;
  accuracy = measure(accuracy.steps + steps);
  if (!(accuracy.error_but_nulls <= before)) {
    x_.swap(other_);
    accuracy = measure(accuracy.steps);
  }
  return accuracy.error_but_nulls < 0.5 * before;
}

Refinement::Accuracy Refinement::refine(Accuracy accuracy, double target) {
  for (int step = 0; step < kMostSteps && accuracy.error > target; ++step) {
    // What is left in the null rows follows the other rows down to rounding level, but no further.
    if (accuracy.error_but_nulls <= 0.1 * target) break;
    factors_->solve(r_);
    if (!correct(r_, 1, accuracy)) break;
  }
  return accuracy;
}

Refinement::Accuracy Refinement::refine_by_krylov(Accuracy accuracy, double target) {
  for (int cycle = 0; cycle < kMostKrylovCycles; ++cycle) {
    if (accuracy.error_but_nulls <= target || std::isinf(accuracy.error)) break;
    const int steps = fgmres(system_, *factors_, 0.1 * target / accuracy.error_but_nulls, r_);
    if (!correct(r_, steps, accuracy)) break;
  }
  return accuracy;
}

void Refinement::fill_with_noise(WorkVector& vector) const {
  const StagedMatrix& matrix = system_.matrix();
  std::ranges::fill(vector, 0);
  for (int stage = 0; stage < matrix.local_stages(); ++stage) {
    for (int v = 0; v < matrix.pattern(stage).own; ++v) {
      vector[system_.layout().slot(stage, v)] = noise(matrix.row_id(stage, v));
    }
  }
}

bool Refinement::factors_are_faithful() {
  std::ranges::fill(other_, 0);
  return errors_shrink() && (!has_nulls_ || range_is_whole());
}

/// Solving for A x and subtracting leaves the part of x in the null space, which A must annihilate.
bool Refinement::range_is_whole() {
  constexpr double kAnnihilated = 1e-9;
  fill_with_noise(x_);
  system_.residual(other_, x_, r_);
  for (int step = 0; step < 3; ++step) {
    factors_->solve(r_);
    for (std::size_t i = 0; i < x_.size(); ++i) x_[i] += r_[i];
    system_.residual(other_, x_, r_);
    if (system_.comm().max(largest_size(r_)) <= kAnnihilated * system_.norm()) return true;
  }
  return false;
}

bool Refinement::errors_shrink() {
  fill_with_noise(x_);
  // A random vector has a share of about 1 / sqrt(n) in any one direction, so one that shrinks far
  // below that has none that fails to shrink.
  const double gone = 1e-4 / std::sqrt(static_cast<double>(system_.matrix().order()));
  double size = HUGE_VAL;
  for (int step = 0; step < 2 * kMostSteps; ++step) {
    for (const int slot : null_slots_) x_[slot] = 0;
    system_.residual(other_, x_, r_);
    factors_->solve(r_);
    for (std::size_t i = 0; i < x_.size(); ++i) x_[i] += r_[i];
    system_.layout().zero_ghosts(x_.data());
    const double before = std::exchange(size, system_.comm().max(largest_size(x_)));
    if (size <= gone) return true;
    if (!(size < 0.1 * before)) break;
  }
  return false;
}

}  // namespace tricycle::detail
