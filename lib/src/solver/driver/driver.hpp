#pragma once

#include <memory>
#include <optional>
#include <span>
#include <string>

#include "core/petsc.hpp"
#include "solver/driver/method_choice.hpp"
#include "solver/driver/refinement.hpp"
#include "solver/factorization.hpp"

namespace tricycle::detail {

/// What stands behind Solver. It runs the chosen method, checks what comes out, and escalates when
/// that is not good enough: to stricter pivoting or another shift, then to the other of our own
/// factorization and MUMPS.
class Driver {
 public:
  Driver(std::shared_ptr<const StagedMatrix> matrix, const SolverOptions& options);

  void factor();
  SolveResult solve(std::span<const double> b, std::span<double> x, int columns);
  [[nodiscard]] const Report& report() const { return report_; }
  [[nodiscard]] Inertia inertia() const;

 private:
  [[nodiscard]] bool slack() const { return options_.singular_blocks == SingularBlocks::slack; }
  [[nodiscard]] bool symmetric() const { return options_.form == Form::symmetric; }

  void factor_and_verify();
  Outcome run_factorization();
  void note_fallback(const std::string& what);
  [[nodiscard]] bool is_strictest() const;
  void become_strict(const std::string& why);
  /// Changes between our own factorization and MUMPS.
  void switch_method(const std::string& why);
  bool resolve_doubt(double smallest_pivot);
  /// Factors again in a way that may solve more accurately. Returns false if none is left.
  bool escalate(double error);
  SolveResult solve_one(std::span<const double> b, std::span<double> x);
  [[nodiscard]] SolveResult judge(const Refinement::Accuracy& accuracy) const;

  std::shared_ptr<const StagedMatrix> matrix_;
  SolverOptions options_;
  LogEvent analyse_event_{"TricycleAnalyse"};
  LogEvent scale_event_{"TricycleScale"};
  LogEvent factor_event_{"TricycleFactor"};
  LogEvent solve_event_{"TricycleSolve"};
  std::optional<ScaledSystem> system_;
  std::optional<Refinement> refinement_;
  MethodChoice choice_;
  MethodChoice fallback_;
  Factorization* active_ = nullptr;
  bool switched_ = false;
  int raises_in_a_row_ = 0;
  bool used_lanes_ = false;
  bool piled_up_ = false;
  bool stalled_ = false;  ///< Whether refinement has stalled on this matrix.
  /// Factorizations in a row that ended with the fallback.
  int fallbacks_in_a_row_ = 0;
  bool factored_ = false;
  Care care_;
  int shifts_tried_ = 0;
  Report report_;
};

}  // namespace tricycle::detail
