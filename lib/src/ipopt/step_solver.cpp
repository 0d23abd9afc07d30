#include "ipopt/step_solver.hpp"

#include <algorithm>

#include "core/vectors.hpp"
#include "structure/structure.hpp"

namespace tricycle::ipopt {
namespace {

using detail::count;

constexpr int kFactorizationsBeforeSearch = 40;

}  // namespace

StepSolver::StepSolver(const LowerPattern& pattern)
    : starts_(pattern.starts, pattern.starts + pattern.order + 1),
      first_index_(pattern.first_index) {
  if (starts_.front() != first_index_ || !std::ranges::is_sorted(starts_)) {
    throw InputError("the columns of the matrix do not follow one another");
  }
  rows_.assign(pattern.rows, pattern.rows + starts_.back() - first_index_);
}

bool StepSolver::has_pattern(const LowerPattern& pattern) const {
  return pattern.order == order() && std::equal(starts_.begin(), starts_.end(), pattern.starts) &&
         std::equal(rows_.begin(), rows_.end(), pattern.rows);
}

Triplets StepSolver::triplets_of(std::span<const double> values) const {
  Triplets triplets{order(), Symmetry::symmetric, {}, {}, {values.begin(), values.end()}};
  triplets.rows.reserve(values.size());
  triplets.columns.reserve(values.size());
  for (const int row : rows_) triplets.rows.push_back(Index{row} - first_index_);
  for (int column = 0; column < order(); ++column) {
    triplets.columns.resize(starts_[column + 1] - first_index_, column);
  }
  return triplets;
}

/// Drops the driver if it makes a new matrix.
void StepSolver::take_values(std::span<const double> values) {
  if (++factorizations_ == kFactorizationsBeforeSearch) {
    const Triplets triplets = triplets_of(values);
    const Structure found = detail::detect_structure(detail::Communicator(), triplets);
    if (found.source != Structure::Source::none) {
      driver_.reset();
      matrix_ = std::make_shared<detail::StagedMatrix>(nullptr, triplets, found.stages);
      return;
    }
  }
  if (matrix_) {
    matrix_->set_values(values);
  } else {
    const std::vector<int> one_stage(order(), 0);
    matrix_ = std::make_shared<detail::StagedMatrix>(nullptr, triplets_of(values), one_stage);
  }
}

const Report* StepSolver::factor(const double* values, double pivot_threshold) {
  factored_ = false;
  const std::span given(values, rows_.size());
  if (!detail::all_finite(given)) return nullptr;
  take_values(given);
  // IPOPT allows a threshold of 0, which ours does not.
  const double threshold = std::clamp(pivot_threshold, 1e-20, 0.5);
  if (!driver_) {
    SolverOptions options;
    options.verify = false;  // IPOPT's own check of each solution shows bad factors.
    driver_ = std::make_unique<detail::Driver>(matrix_, options);
    work_ = driver_->system().zero_vector();
  }
  if (driver_->options().pivot_threshold != threshold) driver_->set_pivot_threshold(threshold);
  driver_->factor();
  factored_ = true;
  return &driver_->report();
}

void StepSolver::solve(double* x) {
  detail::ScaledSystem& system = driver_->system();
  const std::vector<int>& slots = system.layout().row_slots();
  const detail::WorkVector& scales = system.row_scales();
  for (int row = 0; row < count(slots); ++row) work_[slots[row]] = scales[slots[row]] * x[row];
  driver_->factors().solve(work_, false);
  for (int row = 0; row < count(slots); ++row) x[row] = scales[slots[row]] * work_[slots[row]];
}

}  // namespace tricycle::ipopt
