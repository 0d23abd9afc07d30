#include "solver/driver/block_refinement.hpp"

#include <cmath>
#include <utility>

namespace tricycle::detail {

void BlockRefinement::take_in(std::span<const double> callers, int block) {
  const double* scales = (transposed_ ? system_.column_scales() : system_.row_scales()).data();
  VectorLayout& layout = system_.layout();
  const int columns = std::min(kBlockColumns, columns_ - block * kBlockColumns);
  const std::size_t rows = system_.matrix().row_route().departures();
  callers = callers.subspan(rows * block * kBlockColumns, rows * columns);
  double* b = blocks_of(b_)[block];
  double* x = blocks_of(x_)[block];
  if (system_.matrix().row_route().stays() && columns == kBlockColumns) {
    interleave_scaled(callers.data(), layout.row_slots(), scales, b, x);
    layout.zero_ghosts(x, kBlockColumns);
    layout.zero_ghosts(b, kBlockColumns);
  } else {
    std::fill_n(b, block_size_, 0.0);
    for (int c = 0; c < columns; ++c)
      layout.import_rows(callers.subspan(c * rows, rows), b + c, kBlockColumns);
    for (Index i = 0; i < Index{layout.size()} * kBlockColumns; ++i)
      x[i] = b[i] *= scales[i / kBlockColumns];
  }
  right_sides_[block] = norms_of(b, true);
}

void BlockRefinement::solve(Factorization& factors, std::span<const double> callers, int columns,
                            bool transposed, double target) {
  constexpr int kMostSteps = 3;
  columns_ = columns;
  transposed_ = transposed;
  blocks_ = (columns - 1) / kBlockColumns + 1;
  if (blocks_ > most_blocks_) {
    // On a rank with no rows, a block still has a place for each column to point to.
    block_size_ = static_cast<std::size_t>(system_.layout().size() + 1) * kBlockColumns;
    system_.comm().together([&] {
      for (WorkVector* vector : {&b_, &x_, &r_}) vector->assign(blocks_ * block_size_, 0);
    });
    most_blocks_ = blocks_;
  }
  for (int block = 0; block < blocks_; ++block) take_in(callers, block);
  factors.solve_blocks(blocks_of(x_), transposed);
  double error = measure(0);
  for (int step = 1; step <= kMostSteps && error > target; ++step) {
    factors.solve_blocks(blocks_of(r_), transposed);
    for (std::size_t i = 0; i < blocks_ * block_size_; ++i) x_[i] += r_[i];
    const double before = std::exchange(error, measure(step));
    if (!(error < before / 2)) break;
  }
}

BlockRefinement::Norms BlockRefinement::norms_of(const double* block, bool is_right_side) const {
  Norms norms{};
  const WorkVector& skew = system_.skew();
  largest_in_columns({block, block_size_ - kBlockColumns}, norms.data(),
                     system_.skewed() && !skew.empty() ? skew.data() : nullptr, is_right_side);
  return norms;
}

double BlockRefinement::measure(int steps) {
  system_.block_residual(b_.data(), blocks_of(x_), r_.data(), transposed_);
  std::array<std::array<Norms, 3>, kMostBlocks> norms;
  for (int block = 0; block < blocks_; ++block) {
    norms[block] = {norms_of(blocks_of(r_)[block], true), norms_of(blocks_of(x_)[block], false),
                    right_sides_[block]};
  }
  system_.comm().reduce<double>({norms[0][0].data(), blocks_ * sizeof(norms[0]) / sizeof(double)},
                                Op::max);
  double worst = 0;
  for (int column = 0; column < columns_; ++column) {
    const auto& [residuals, solutions, right_sides] = norms[column / kBlockColumns];
    const int c = column % kBlockColumns;
    accuracy_[column] = Refinement::Accuracy::of(
        residuals[c], 0, system_.norm(transposed_) * solutions[c], right_sides[c], steps);
    finite_[column] = solutions[c] * system_.largest_scale() < 1e300;
    worst = std::max(worst, accuracy_[column].error);
    // As in Refinement, the first solution must also be good in the scales of plain equilibration.
    const int plain = kBlockColumns + c;
    if (steps > 0) continue;
    const auto unskewed =
        Refinement::Accuracy::of(residuals[plain], 0, 2 * solutions[plain], right_sides[plain], 0);
    worst = std::max(worst, unskewed.error / 2);
  }
  return worst;
}

void BlockRefinement::export_solutions(const Marks& wanted, std::span<double> callers) {
  const double* scales = (transposed_ ? system_.row_scales() : system_.column_scales()).data();
  VectorLayout& layout = system_.layout();
  const std::size_t rows = system_.matrix().row_route().departures();
  for (int block = 0; block < blocks_; ++block) {
    double* x = blocks_of(x_)[block];
    const int first = block * kBlockColumns;
    if (system_.matrix().row_route().stays() &&
        std::ranges::count(std::span(wanted).subspan(first, kBlockColumns), false) == 0) {
      separate_scaled(x, layout.row_slots(), scales, callers.data() + first * rows);
      continue;
    }
    for (Index i = 0; i < Index{layout.size()} * kBlockColumns; ++i)
      x[i] *= scales[i / kBlockColumns];
    for (int c = 0; c < kBlockColumns; ++c) {
      if (wanted[first + c])
        layout.export_rows(x + c, callers.subspan((first + c) * rows, rows), kBlockColumns);
    }
  }
}

}  // namespace tricycle::detail
