#pragma once

#include <petscvec.h>

#include <memory>
#include <span>
#include <vector>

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
  /// Collective. The same for A^T x = b.
  [[nodiscard]] SolveResult solve_transposed(Vec b, Vec x);
  [[nodiscard]] SolveResult solve_transposed(std::span<const double> b, std::span<double> x,
                                             int columns = 1);

  [[nodiscard]] const Report& report() const;

  /// The inertia of the factored matrix. Throws InputError if there is none.
  [[nodiscard]] Inertia inertia() const;

  /// Collective. Of a matrix within a backward error of about 1e-13 of the factored one. If the
  /// factors are not that accurate without refinement, the matrix is factored again more strictly,
  /// which report() then shows. Throws Error if that fails, and InputError if slack regularization
  /// shifted the matrix.
  [[nodiscard]] Determinant determinant() const;

  /// Collective. Of the factored matrix. It takes 8 to 20 solves, which like any others may factor
  /// the matrix again. Throws InputError if slack regularization shifted it.
  [[nodiscard]] Condition condition() const;

  /// Collective. The entries (rows[i], columns[i]) of the inverse of the factored matrix. Each rank
  /// lists those that it wants, and each must lie within a stage, between neighbouring stages or in
  /// the border. The diagonal, and any entry where the transpose of the matrix has one, cost about
  /// two factorizations in all. Others may need a second factorization, which report().fallback
  /// then tells. Asking for the same entries again saves the set-up. Throws InputError if the
  /// matrix is singular, and Error if no accurate entries were found.
  [[nodiscard]] std::vector<double> inverse_entries(std::span<const Index> rows,
                                                    std::span<const Index> columns);

 private:
  std::unique_ptr<detail::Driver> driver_;
};

}  // namespace tricycle
