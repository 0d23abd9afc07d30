// The linear solver as the optimizer sees it: one symmetric matrix, whose values change between
// factorizations. Unlike the public Solver, it needs no MPI, and it lets its caller decide which
// factors are worth verifying. This is the only header of the solver that the optimizer includes.
#pragma once

#include <functional>
#include <memory>
#include <span>
#include <string>

#include "core/communicator.hpp"
#include "tricycle/options.hpp"
#include "tricycle/report.hpp"
#include "tricycle/triplets.hpp"

namespace tricycle::detail {

class Driver;
class StagedMatrix;

/// All functions but the accessors are collective.
class EmbeddedSolver {
 public:
  struct Rows {
    std::vector<int> stages;
    /// 1 for a constraint, which is the first choice for a null pivot, and 0 for a variable.
    std::vector<int> constraints;
    /// For the report, if the matrix is a single stage.
    std::string why_one_stage;
  };
  /// What is known of fresh factors, in the scales of the equilibrated matrix.
  struct Pivots {
    Index positive, null;
    double smallest;  ///< In size, among those that are not null.
    double growth;    ///< The largest term subtracted from any entry.
  };
  /// Says whether to take the factors unverified. It must agree on all ranks.
  using Waiver = std::function<bool(const Pivots&)>;

  EmbeddedSolver(const Communicator& comm, Triplets triplets, const Rows& rows,
                 const SolverOptions& options);
  ~EmbeddedSolver();
  EmbeddedSolver(const EmbeddedSolver&) = delete;
  EmbeddedSolver& operator=(const EmbeddedSolver&) = delete;

  /// In the order of the triplets. Throws InputError on all ranks if one is not finite.
  void set_values(std::span<const double> values);
  /// For the factorizations from now on.
  void set_null_tolerance(double tolerance);
  /// Without a waiver, the inertia is verified as by Solver::factor.
  void factor(const Waiver& waiver);
  /// Replaces a right-hand side by the solution. Throws InputError if it is not finite.
  SolveResult solve(std::span<double> x);

  [[nodiscard]] const Report& report() const;
  /// How many fallbacks the present matrix has needed, in its factorization and its solves.
  [[nodiscard]] int fallbacks() const;
  [[nodiscard]] int stages() const;

 private:
  std::shared_ptr<StagedMatrix> matrix_;
  std::unique_ptr<Driver> driver_;
};

}  // namespace tricycle::detail
