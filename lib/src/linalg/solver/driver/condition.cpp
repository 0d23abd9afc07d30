// The condition numbers of the caller's matrix A and of the equilibrated one, S = R A C.
//
// The infinity norm of an inverse is the 1-norm of its transpose, which solves can estimate. They
// are solves with A in both cases, since S^-1 = C^-1 A^-1 R^-1.
#include <cmath>

#include "core/vectors.hpp"
#include "solver/driver/driver.hpp"
#include "solver/driver/norm_estimate.hpp"

namespace tricycle::detail {
namespace {

/// Collective. The infinity norm of the factored matrix, in the caller's units.
double unscaled_norm(ScaledSystem& system) {
  WorkVector sums;
  system.comm().together([&] { sums = system.zero_vector(); });
  system.for_each_entry([&](int row, int column, double scaled) {
    const double size =
        std::abs(scaled) / system.row_scales()[row] / system.column_scales()[column];
    sums[row] += size;
    if (system.matrix().symmetric() && row != column) sums[column] += size;
  });
  system.layout().fold_ghosts(sums.data(), VectorLayout::Fold::sum);
  return system.comm().max(largest_size(sums));
}

}  // namespace

Condition Driver::condition() {
  constexpr Condition kSingular{HUGE_VAL, HUGE_VAL};
  const Communicator& comm = unshifted("the condition number").comm();
  if (!report_.null_pivots.empty()) return kSingular;

  const int rows = matrix_->row_route().departures();
  std::vector<double> row_weights, column_weights;
  comm.together([&] {
    row_weights.resize(rows);
    column_weights.resize(rows);
  });
  const InPlaceProduct by_inverse_transposed = [&](std::span<double> x, bool transposed) {
    for (int i = 0; i < rows; ++i) x[i] /= transposed ? row_weights[i] : column_weights[i];
    // An estimate can use a solution that missed the tolerance, as those near singularity do.
    const SolveResult result = solve_one(x, x, !transposed && !matrix_->symmetric());
    for (int i = 0; i < rows; ++i) x[i] /= transposed ? column_weights[i] : row_weights[i];
    return std::isfinite(result.backward_error) && comm.all(all_finite(x));
  };

  Condition condition{unscaled_norm(*system_), system_->norm()};
  system_->layout().export_rows(system_->row_scales().data(), row_weights);
  system_->layout().export_rows(system_->column_scales().data(), column_weights);
  condition.equilibrated *= estimate_norm_1(comm, rows, by_inverse_transposed);
  std::ranges::fill(row_weights, 1);
  std::ranges::fill(column_weights, 1);
  condition.as_given *= estimate_norm_1(comm, rows, by_inverse_transposed);
  // A solve that factored again may have found null pivots.
  return report_.null_pivots.empty() ? condition : kSingular;
}

}  // namespace tricycle::detail
