#include "solver/driver/block_refinement.hpp"

#include <cmath>
#include <utility>

namespace tricycle::detail {

BlockRefinement::BlockRefinement(ScaledSystem& system)
    : system_(system), b_(system.zero_vector(kBlockColumns)), x_(b_), r_(b_) {}

void BlockRefinement::take_in(std::span<const double> callers, int columns) {
  const double* scales = system_.row_scales().data();
  if (columns < kBlockColumns) std::ranges::fill(b_, 0);
  if (!system_.matrix().row_route().stays() || columns < kBlockColumns) {
    system_.layout().import_block(callers, columns, b_.data(), kBlockColumns);
    for (std::size_t i = 0; i < b_.size() && system_.layout().size() > 0; ++i)
      x_[i] = b_[i] *= scales[i / kBlockColumns];
    return;
  }
  const std::vector<int>& slots = system_.layout().row_slots();
  for (std::size_t i = 0; i < slots.size(); ++i) {
    const std::size_t first = std::size_t{kBlockColumns} * slots[i];
    const double scale = scales[slots[i]];
    for (int c = 0; c < kBlockColumns; ++c)
      x_[first + c] = b_[first + c] = scale * callers[c * slots.size() + i];
  }
  for (int c = 0; c < kBlockColumns; ++c) system_.layout().zero_ghosts(&x_[c], kBlockColumns);
}

void BlockRefinement::solve(Factorization& factors, std::span<const double> callers, int columns,
                            double target) {
  constexpr int kMostSteps = 3;
  take_in(callers, columns);
  right_sides_ = norms_of(b_, true);
  factors.solve_block(x_);
  double error = measure(0);
  for (int step = 1; step <= kMostSteps && error > target; ++step) {
    factors.solve_block(r_);
    for (std::size_t i = 0; i < x_.size(); ++i) x_[i] += r_[i];
    const double before = std::exchange(error, measure(step));
    if (!(error < before / 2)) break;
  }
}

BlockRefinement::Norms BlockRefinement::norms_of(const WorkVector& block,
                                                 bool is_right_side) const {
  Norms norms{};
  const WorkVector& skew = system_.skew();
  largest_in_columns(block, norms.data(), system_.skewed() && !skew.empty() ? skew.data() : nullptr,
                     is_right_side);
  return norms;
}

double BlockRefinement::measure(int steps) {
  system_.block_residual(b_, x_, r_);
  std::array<Norms, 3> norms{norms_of(r_, true), norms_of(x_, false), right_sides_};
  system_.comm().reduce<double>({norms[0].data(), norms.size() * norms[0].size()}, Op::max);
  const auto& [residuals, solutions, right_sides] = norms;
  double worst = 0;
  for (int c = 0; c < kBlockColumns; ++c) {
    accuracy_[c] = Refinement::Accuracy::of(residuals[c], 0, system_.norm() * solutions[c],
                                            right_sides[c], steps);
    finite_[c] = solutions[c] * system_.largest_scale() < 1e300;
    worst = std::max(worst, accuracy_[c].error);
    // As in Refinement, the first solution must also be good in the scales of plain equilibration.
    const int plain = kBlockColumns + c;
    if (steps == 0)
      worst = std::max(worst, Refinement::Accuracy::of(residuals[plain], 0, 2 * solutions[plain],
                                                       right_sides[plain], 0)
                                      .error /
                                  2);
  }
  return worst;
}

void BlockRefinement::export_solutions(const std::array<bool, kBlockColumns>& wanted,
                                       std::span<double> callers) {
  const double* scales = system_.row_scales().data();
  if (!system_.matrix().row_route().stays() || std::ranges::count(wanted, false) > 0) {
    for (std::size_t i = 0; i < x_.size() && system_.layout().size() > 0; ++i)
      x_[i] *= scales[i / kBlockColumns];
    system_.layout().export_block(x_.data(), wanted, callers);
    return;
  }
  const std::vector<int>& slots = system_.layout().row_slots();
  for (std::size_t i = 0; i < slots.size(); ++i) {
    const double* row = &x_[std::size_t{kBlockColumns} * slots[i]];
    const double scale = scales[slots[i]];
    for (int c = 0; c < kBlockColumns; ++c) callers[c * slots.size() + i] = scale * row[c];
  }
}

}  // namespace tricycle::detail
