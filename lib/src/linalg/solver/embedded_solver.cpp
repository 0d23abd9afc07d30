#include "solver/embedded_solver.hpp"

#include "solver/driver/driver.hpp"

namespace tricycle::detail {

EmbeddedSolver::EmbeddedSolver(const Communicator& comm, Triplets triplets, const Rows& rows,
                               const SolverOptions& options)
    : matrix_(std::make_shared<StagedMatrix>(comm.duplicate(), triplets, rows.stages)) {
  // The analysis is the peak of memory, and does not need the triplets.
  triplets = {};
  if (!rows.why_one_stage.empty()) matrix_->why_one_stage = rows.why_one_stage;
  matrix_->mark_constraints(rows.constraints);
  driver_ = std::make_unique<Driver>(matrix_, options);
}

EmbeddedSolver::~EmbeddedSolver() = default;

void EmbeddedSolver::set_values(std::span<const double> values) {
  matrix_->set_values(values);
}

void EmbeddedSolver::set_null_tolerance(double tolerance) {
  driver_->set_null_tolerance(tolerance);
}

void EmbeddedSolver::factor(const Waiver& waiver) {
  if (!waiver) return driver_->factor();
  driver_->factor([&](const Outcome& outcome) {
    const PivotTally& tally = outcome.tally;
    return waiver({tally.positive, std::ssize(outcome.null_pivots), tally.smallest, tally.growth});
  });
}

SolveResult EmbeddedSolver::solve(std::span<double> x) {
  return driver_->solve(x, x, 1, false);
}

const Report& EmbeddedSolver::report() const {
  return driver_->report();
}

int EmbeddedSolver::fallbacks() const {
  return driver_->fallbacks();
}

int EmbeddedSolver::stages() const {
  return matrix_->owners().stages();
}

}  // namespace tricycle::detail
