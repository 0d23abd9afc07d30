#pragma once

#include <petscvec.h>

#include <memory>
#include <span>

#include "tricycle/matrix.hpp"
#include "tricycle/options.hpp"
#include "tricycle/report.hpp"

namespace tricycle {

namespace detail {
class Driver;
}

/// A direct solver for one BlockTridiagonalMatrix: construct once per pattern, factor once per set
/// of values, solve any number of times. The same calls on the same ranks give the same bits.
class Solver {
 public:
  /// Collective. Analyses the pattern. The solver shares the matrix's storage, and keeps it alive.
  explicit Solver(const BlockTridiagonalMatrix& matrix, const SolverOptions& options = {});
  ~Solver();
  Solver(Solver&&) noexcept;
  Solver& operator=(Solver&&) noexcept;

  /// Collective. Factors the matrix's present values. Later changes to them do not affect solve.
  const Report& factor();

  /// Collective. Solves A x = b with refinement; b and x may be the same. If refinement stalls the
  /// matrix is factored again more carefully, which report() then shows.
  [[nodiscard]] SolveResult solve(Vec b, Vec x);
  /// Collective. The same for this rank's rows of `columns` right-hand sides, one after another.
  [[nodiscard]] SolveResult solve(std::span<const double> b, std::span<double> x, int columns = 1);

  [[nodiscard]] const Report& report() const;

  /// The inertia of the factored matrix. Throws InputError if there is none.
  [[nodiscard]] Inertia inertia() const;

 private:
  std::unique_ptr<detail::Driver> driver_;
};

}  // namespace tricycle
