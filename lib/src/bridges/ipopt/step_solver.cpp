#include "ipopt/step_solver.hpp"

#include <algorithm>
#include <cstdlib>
#include <utility>

#include "core/text.hpp"
#include "core/vectors.hpp"
#include "step/small_pivots.hpp"
#include "structure/structure.hpp"

namespace tricycle::ipopt {
namespace {

using detail::count;
using detail::Driver;
using detail::kFineNullTolerance;

constexpr int kFactorizationsBeforeSearch = 40;

/// IPOPT has no option that could say how many threads to use, so the environment does.
SolverOptions options_for_ipopt() {
  SolverOptions options;
  options.verify = false;  // IPOPT's own check of each solution shows bad factors.
  const char* threads = std::getenv("TRICYCLE_THREADS");
  try {
    if (threads != nullptr && *threads != 0) options.set("threads", threads);
  } catch (const InputError& error) {
    throw InputError(detail::concat("the variable TRICYCLE_THREADS is wrong: ", error.what()));
  }
  return options;
}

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

/// In IPOPT's matrices, only a variable has a positive diagonal.
bool StepSolver::only_curvature_is_null(std::span<const double> values) const {
  const auto is_flat = [&](Index row) {
    double diagonal = 0;
    for (int e = starts_[row] - first_index_; e < starts_[row + 1] - first_index_; ++e) {
      if (rows_[e] - first_index_ == row) diagonal += values[e];
    }
    return diagonal <= 0;
  };
  return driver_->options().null_tolerance > kFineNullTolerance &&
         detail::are_only_small(driver_->report().null_pivots, is_flat);
}

const Report* StepSolver::factor(const double* values, double pivot_threshold) {
  factored_ = false;
  const std::span given(values, rows_.size());
  if (!detail::all_finite(given)) return nullptr;
  take_values(given);
  // IPOPT allows a threshold of 0, which ours does not.
  const double threshold = std::clamp(pivot_threshold, 1e-20, 0.5);
  if (!driver_) {
    driver_ = std::make_unique<Driver>(matrix_, options_for_ipopt());
    work_ = driver_->system().zero_vector();
  }
  if (driver_->options().pivot_threshold != threshold) driver_->set_pivot_threshold(threshold);
  const auto unchecked = [](const detail::Outcome&) { return true; };
  driver_->factor(unchecked);
  if (only_curvature_is_null(given)) {
    driver_->set_null_tolerance(kFineNullTolerance);
    driver_->factor(unchecked);
  }
  factored_ = true;
  return &driver_->report();
}

bool StepSolver::end_run() {
  return std::exchange(factored_, false) && driver_->report().fallback.empty() &&
         driver_->options().null_tolerance > kFineNullTolerance;
}

Index StepSolver::bytes() const {
  constexpr Index kForRow = 600, kForEntry = 120, kForFactorEntry = 40;
  return kForRow * order() + kForEntry * std::ssize(rows_) +
         kForFactorEntry * driver_->report().work.factor_entries;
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
