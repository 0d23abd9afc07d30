#include "solver/driver/dense_copy.hpp"

#include <array>

#include "solver/driver/strict_copy.hpp"

namespace tricycle::detail {
namespace {

/// Collective. A patch for each entry, whose value is at the entry's place in matrix.values().
BlockList entries_as_patches(const StagedMatrix& matrix) {
  BlockList blocks(matrix.comm(), matrix.sizes(),
                   matrix.symmetric() ? Symmetry::symmetric : Symmetry::general);
  matrix.comm().together([&] {
    blocks.patches.reserve(matrix.entries().size());
    for (const auto& [stage, row, column] : matrix.entries()) {
      blocks.patches.push_back({stage + (row.home == RowRef::next ? 1 : 0),
                                stage + (column.home == RowRef::next ? 1 : 0),
                                static_cast<int>(row.key),
                                static_cast<int>(column.key),
                                true,
                                0,
                                {count(blocks.patches), 1, 1, 1, false}});
    }
  });
  return blocks;
}

}  // namespace

bool DenseCopy::suits(const StagedMatrix& matrix, std::size_t wanted) {
  // A quarter of the diagonal blocks' entries, as zeros of a sparse matrix, fill most of the rest.
  constexpr double kSmallestShare = 0.25;
  if (matrix.dense() != nullptr || matrix.border_size() > 0) return false;
  std::array<double, 2> totals{static_cast<double>(wanted), 0};
  for (const double size : matrix.sizes()) totals[1] += size * size;
  matrix.comm().reduce<double>(totals, Op::sum);
  return totals[0] >= kSmallestShare * totals[1];
}

Driver& DenseCopy::factor(const StagedMatrix& matrix, const SolverOptions& options) {
  const ValueArrays values{matrix.values(), {}, {}};
  if (driver_) {
    copy_->set_values(values);
  } else {
    const BlockList blocks = entries_as_patches(matrix);
    copy_ = std::make_shared<StagedMatrix>(matrix.comm().duplicate(), blocks, values);
    driver_ = std::make_unique<Driver>(copy_, StrictCopy::options_from(options));
  }
  driver_->factor();
  return *driver_;
}

/// The copy's rows stay on their ranks, in the order of the matrix's stages.
std::vector<ViewedRow> DenseCopy::places(const StagedMatrix& matrix) const {
  std::vector<ViewedRow> by_arrival;
  matrix.comm().together([&] {
    const std::vector<ViewedRow> rows = viewed_rows(driver_->system().matrix());
    by_arrival.resize(rows.size());
    for (int row = 0; row < count(rows); ++row) by_arrival[matrix.arrival(row)] = rows[row];
  });
  return matrix.row_route().backward(std::move(by_arrival));
}

}  // namespace tricycle::detail
