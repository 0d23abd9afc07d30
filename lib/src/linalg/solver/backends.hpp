// What the solver takes from MUMPS, ScaLAPACK and PETSc. It reaches them only through these
// interfaces, by way of its Communicator, so that it also builds and runs without them.
#pragma once

#include <memory>
#include <optional>

#include "kernels/elimination.hpp"
#include "kernels/remainder.hpp"
#include "solver/factorization.hpp"

namespace tricycle::detail {

/// The whole matrix through another solver.
class OutsideFactorization : public Factorization {
 public:
  /// As its analysis predicts, without delays.
  [[nodiscard]] virtual double estimated_flops() const = 0;
};

/// Condenses stages through another solver, with help from the ranks that own none.
class StageKernel {
 public:
  /// Each stage needs its own MUMPS instance, which holds two communicators for as long as it keeps
  /// its factors, and MPICH has only 2,048 of those. So MUMPS takes at most this many stages of a
  /// rank, the largest ones, and our own kernels take the others.
  static constexpr int kMostStages = 128;

  virtual ~StageKernel() = default;
  virtual void factor(double threshold) = 0;
  /// Nothing if it did not condense the stage.
  [[nodiscard]] virtual std::optional<Remainder> remainder(int stage) const = 0;
  [[nodiscard]] virtual PivotTally tally() const = 0;
  virtual void multiply_into(SignedLog& determinant) const = 0;
  virtual void forward(double* x) = 0;
  virtual void backward(double* x) = 0;
};

/// The ranks below one step of the reduction. The leader calls `subtract` any number of times and
/// then `dismiss`, while the others `assist`.
class Team : public SharedUpdate {
 public:
  virtual void dismiss() = 0;
  virtual void assist() = 0;
  /// The flops done for others less those that others did, since the last call.
  virtual double take_flop_balance() = 0;
};

/// Shows the solver's phases in an outside profiler.
class PhaseLog {
 public:
  enum class Phase { analyse, scale, factor, solve };

  /// Logs a phase for its lifetime, if there is a log.
  class Scope {
   public:
    Scope(const std::unique_ptr<PhaseLog>& log, Phase phase) : log_(log.get()), phase_(phase) {
      if (log_ != nullptr) log_->begin(phase_);
    }
    ~Scope() {
      if (log_ != nullptr) log_->end(phase_);
    }
    Scope(const Scope&) = delete;
    Scope& operator=(const Scope&) = delete;

   private:
    PhaseLog* log_;
    Phase phase_;
  };

  virtual ~PhaseLog() = default;
  virtual void begin(Phase phase) = 0;
  virtual void end(Phase phase) = 0;
};

/// All but `log` are collective.
class Backends {
 public:
  virtual ~Backends() = default;
  virtual std::unique_ptr<OutsideFactorization> mumps(ScaledSystem& system,
                                                      const MumpsOptions& options,
                                                      bool symmetric_form) const = 0;
  [[nodiscard]] virtual std::unique_ptr<StageKernel> mumps_stages(
      const ScaledSystem& system) const = 0;
  /// The ranks that name the same leader form a team; -1 for none.
  [[nodiscard]] virtual std::unique_ptr<Team> team(const Communicator& comm, int leader) const = 0;
  /// One cycle of FGMRES, with the factors as preconditioner, which replaces a right-hand side by
  /// the solution. Returns the number of steps, or 0 if it cannot run.
  virtual int krylov(ScaledSystem& system, Factorization& factors, double reduction,
                     WorkVector& vector) const = 0;
  [[nodiscard]] virtual std::unique_ptr<PhaseLog> log() const = 0;
};

}  // namespace tricycle::detail
