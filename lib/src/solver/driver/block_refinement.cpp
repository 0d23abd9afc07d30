#include "solver/driver/block_refinement.hpp"

#include <cmath>
#include <utility>

namespace tricycle::detail {

BlockRefinement::BlockRefinement(ScaledSystem& system)
    : system_(system), b_(system.zero_vector(kBlockColumns)), x_(b_), r_(b_) {}

void BlockRefinement::scale(WorkVector& block) const {
  double* row = block.data();
  for (const double scale : system_.row_scales()) {
    for (int c = 0; c < kBlockColumns; ++c) *row++ *= scale;
  }
}

void BlockRefinement::solve(Factorization& factors, std::span<const double> callers, int columns,
                            double target) {
  constexpr int kMostSteps = 3;
  if (columns < kBlockColumns) std::ranges::fill(b_, 0);
  system_.layout().import_block(callers, columns, b_.data(), kBlockColumns);
  scale(b_);
  std::ranges::copy(b_, x_.begin());
  factors.solve_block(x_);
  double error = measure(0);
  const int fewest = system_.skewed() && std::isfinite(target) ? 1 : 0;
  for (int step = 1; step <= kMostSteps && (error > target || step <= fewest); ++step) {
    factors.solve_block(r_);
    for (std::size_t i = 0; i < x_.size(); ++i) x_[i] += r_[i];
    const double before = std::exchange(error, measure(step));
    if (!(error < before / 2)) break;
  }
  scale(x_);
  std::array<double, kBlockColumns> sizes{};
  largest_in_columns(x_, sizes.data());
  system_.comm().reduce<double>(sizes, Op::max);
  for (int c = 0; c < kBlockColumns; ++c) finite_[c] = std::isfinite(sizes[c]);
}

double BlockRefinement::measure(int steps) {
  system_.block_residual(b_, x_, r_);
  std::array<double, std::size_t{3} * kBlockColumns> norms{};
  double* const residuals = norms.data();
  double* const solutions = residuals + kBlockColumns;
  double* const right_sides = solutions + kBlockColumns;
  largest_in_columns(r_, residuals);
  largest_in_columns(x_, solutions);
  largest_in_columns(b_, right_sides);
  system_.comm().reduce<double>(norms, Op::max);
  double worst = 0;
  for (int c = 0; c < kBlockColumns; ++c) {
    accuracy_[c] = Refinement::Accuracy::of(residuals[c], 0, system_.norm() * solutions[c], right_sides[c], steps);
    worst = std::max(worst, accuracy_[c].error);
  }
  return worst;
}

void BlockRefinement::export_solutions(const std::array<bool, kBlockColumns>& wanted,
                                       std::span<double> callers) {
  system_.layout().export_block(x_.data(), wanted, callers);
}

}  // namespace tricycle::detail
