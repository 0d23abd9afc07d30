#include "tricycle/solver.hpp"

#include "mpi/petsc.hpp"
#include "solver/driver/driver.hpp"

namespace tricycle {

Solver::Solver(const BlockTridiagonalMatrix& matrix, const SolverOptions& options)
    : driver_(std::make_unique<detail::Driver>(matrix.staged_, options)) {}

Solver::~Solver() = default;
Solver::Solver(Solver&&) noexcept = default;
Solver& Solver::operator=(Solver&&) noexcept = default;

const Report& Solver::factor() {
  driver_->factor();
  return driver_->report();
}

SolveResult Solver::solve(Vec b, Vec x) {
  return detail::with_values(
      b, x, [&](std::span<const double> in, std::span<double> out) { return solve(in, out); });
}

SolveResult Solver::solve(std::span<const double> b, std::span<double> x, int columns) {
  return driver_->solve(b, x, columns, false);
}

SolveResult Solver::solve_transposed(Vec b, Vec x) {
  return detail::with_values(b, x, [&](std::span<const double> in, std::span<double> out) {
    return solve_transposed(in, out);
  });
}

SolveResult Solver::solve_transposed(std::span<const double> b, std::span<double> x, int columns) {
  return driver_->solve(b, x, columns, true);
}

Determinant Solver::determinant() const {
  return driver_->determinant();
}

Condition Solver::condition() const {
  return driver_->condition();
}

std::vector<double> Solver::inverse_entries(std::span<const Index> rows,
                                            std::span<const Index> columns) {
  return driver_->inverse_entries(rows, columns);
}

const Report& Solver::report() const {
  return driver_->report();
}

Inertia Solver::inertia() const {
  return driver_->inertia();
}

}  // namespace tricycle
