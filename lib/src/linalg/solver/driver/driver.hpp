#pragma once

#include <functional>
#include <memory>
#include <optional>
#include <span>

#include "solver/backends.hpp"
#include "solver/driver/block_refinement.hpp"
#include "solver/driver/preparation.hpp"
#include "solver/driver/recovery.hpp"
#include "solver/driver/refinement.hpp"
#include "solver/factorization.hpp"

namespace tricycle::detail {

class InverseEntries;

/// What stands behind Solver. It runs the chosen method, checks what comes out, and carries out
/// what Recovery prescribes when that is not good enough.
class Driver {
 public:
  Driver(std::shared_ptr<const StagedMatrix> matrix, const SolverOptions& options);

  /// Says whether the caller takes these factors unverified. It must agree on all ranks.
  using Waiver = std::function<bool(const Outcome&)>;
  /// With a waiver, the factors that it accepts count as exact without a check, and the others need
  /// only be faithful to the matrix: an eigenvalue near zero is then not made a null pivot.
  void factor(const Waiver& waiver = {});
  SolveResult solve(std::span<const double> b, std::span<double> x, int columns, bool transposed);
  /// For the factorizations from now on.
  void set_pivot_threshold(double threshold);
  void set_null_tolerance(double tolerance);
  [[nodiscard]] const Report& report() const { return report_; }
  /// How many fallbacks the report tells of.
  [[nodiscard]] int fallbacks() const { return recovery_->fallbacks(); }
  [[nodiscard]] Inertia inertia() const;
  /// Collective. For results that come straight from the factors, which refinement cannot improve.
  /// Factors more strictly until the factors are accurate by themselves, or have null pivots. If
  /// that fails it throws Error, naming `what` they were wanted for.
  void require_accurate_factors(const char* what);
  /// Collective. Whether the factors are that accurate as they are.
  [[nodiscard]] bool factors_are_accurate() { return !scales_have_drifted() && !roughness(); }
  /// Their largest backward error. Partial pivoting stays well below it, even in large dense
  /// fronts.
  static constexpr double kErrorOfAccurateFactors = 1e-13;
  [[nodiscard]] Determinant determinant();
  [[nodiscard]] Condition condition();
  [[nodiscard]] std::vector<double> inverse_entries(std::span<const Index> rows,
                                                    std::span<const Index> columns);
  /// The factored matrix. Throws InputError, naming `what` was asked for, if there is none.
  [[nodiscard]] const ScaledSystem& factored(const char* what) const;
  [[nodiscard]] const SolverOptions& options() const { return options_; }
  /// The caller's matrix, and whether it still has the values that were factored.
  [[nodiscard]] const StagedMatrix& matrix() const { return *given_; }
  [[nodiscard]] bool has_present_values() const { return taken_version_ == matrix_->version(); }
  [[nodiscard]] ScaledSystem& system() { return *system_; }
  [[nodiscard]] Factorization& factors() const { return *active_; }

 private:
  [[nodiscard]] bool slack() const { return options_.singular_blocks == SingularBlocks::slack; }
  [[nodiscard]] bool symmetric() const { return options_.form == Form::symmetric; }
  /// Whether the scales started from those of earlier values.
  [[nodiscard]] bool scales_are_kept() const {
    return matrix_->symmetric() && planned_version_ != taken_version_;
  }

  /// As factored(), but it also refuses the factors of a shifted matrix.
  const ScaledSystem& unshifted(const char* what) const;
  void replan();
  /// Factors until no symptom is left, or no remedy, and fills in the report.
  void factor_and_verify(const Waiver& waiver = {});
  Outcome attempt(bool probes);
  [[nodiscard]] bool in_doubt(const Outcome& outcome, bool probed, bool keeps_tiny);
  /// Returns whether to factor again.
  bool treat(Symptom symptom);
  /// Factors again in a way that may solve more accurately. Returns false if none is left.
  bool escalate(Symptom symptom);
  /// Collective. The backward error of the factors if it is too large for results that cannot be
  /// refined.
  std::optional<double> roughness();
  /// Collective. Whether errors that are small in our scales could be large in the matrix's own.
  [[nodiscard]] bool scales_have_drifted() const;
  void check_solve_arguments(std::span<const double> b, std::span<double> x, int columns) const;
  SolveResult solve_one(std::span<const double> b, std::span<double> x, bool transposed);
  /// The largest |r| / |b| of a solution that counts as solved.
  [[nodiscard]] double largest_relative_residual() const;
  [[nodiscard]] SolveResult judge(const Refinement::Accuracy& accuracy) const;
  /// Collective. The verdict on a solution that passed in scales which may hide its residual.
  SolveResult judge_in_fresh_scales(const Refinement::Accuracy& accuracy);
  /// Collective. The largest |r| / |b| in our scales that is negligible in the caller's units too.
  [[nodiscard]] double negligible_residual() const;

  std::shared_ptr<const StagedMatrix> given_;
  SolverOptions options_;
  std::unique_ptr<PhaseLog> log_;
  std::unique_ptr<Preparation> prepared_;
  /// These two belong to prepared_.
  const StagedMatrix* matrix_;
  ScaledSystem* system_;
  std::optional<Refinement> refinement_;
  std::optional<BlockRefinement> blocks_;
  std::optional<Recovery> recovery_;
  MethodChoice fallback_;
  Factorization* active_ = nullptr;
  Recovery::Evidence evidence_;
  /// The versions of the matrix's values that were taken in last, and that the rows were ordered
  /// for.
  Index taken_version_ = 0, planned_version_ = 0;
  std::vector<Index> dropped_rows_;
  std::shared_ptr<InverseEntries> inverse_;
  int probes_to_skip_ = 0;
  bool factored_ = false;
  /// A symmetric matrix has many equilibrations, and new values keep the one that earlier values
  /// led to. That can give some rows almost no weight: an empty row keeps any scale. If the matrix
  /// may be singular, those can be just the rows that no solution satisfies.
  bool scales_may_hide_rows_ = false;
  Report report_;
};

}  // namespace tricycle::detail
