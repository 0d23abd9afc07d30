#include "backends/connect.hpp"

#include <petscsys.h>

#include <array>

#include "backends/krylov.hpp"
#include "backends/mumps_factorization.hpp"
#include "backends/mumps_stages.hpp"
#include "backends/scalapack_team.hpp"

namespace tricycle::detail {
namespace {

/// The phases as events in PETSc's -log_view. It does nothing once PETSc has ended.
class PetscPhaseLog final : public PhaseLog {
 public:
  PetscPhaseLog() {
    const std::array names{"TricycleAnalyse", "TricycleScale", "TricycleFactor", "TricycleSolve"};
    for (std::size_t i = 0; i < names.size(); ++i)
      (void)PetscLogEventRegister(names[i], PETSC_OBJECT_CLASSID, &events_[i]);
  }
  void begin(Phase phase) override {
    if (PetscInitializeCalled == PETSC_TRUE)
      (void)PetscLogEventBegin(event_of(phase), nullptr, nullptr, nullptr, nullptr);
  }
  void end(Phase phase) override {
    if (PetscInitializeCalled == PETSC_TRUE)
      (void)PetscLogEventEnd(event_of(phase), nullptr, nullptr, nullptr, nullptr);
  }

 private:
  [[nodiscard]] PetscLogEvent event_of(Phase phase) const {
    return events_[static_cast<std::size_t>(phase)];
  }

  std::array<PetscLogEvent, 4> events_{};
};

class AllBackends final : public Backends {
 public:
  std::unique_ptr<OutsideFactorization> mumps(ScaledSystem& system, const MumpsOptions& options,
                                              bool symmetric_form) const override {
    return std::make_unique<MumpsFactorization>(system, options, symmetric_form);
  }
  [[nodiscard]] std::unique_ptr<StageKernel> mumps_stages(
      const ScaledSystem& system) const override {
    return std::make_unique<MumpsStages>(system);
  }
  [[nodiscard]] std::unique_ptr<Team> team(const Communicator& comm, int leader) const override {
    return ScalapackTeam::form(comm, leader);
  }
  int krylov(ScaledSystem& system, Factorization& factors, double reduction,
             WorkVector& vector) const override {
    return fgmres(system, factors, reduction, vector);
  }
  [[nodiscard]] std::unique_ptr<PhaseLog> log() const override {
    return PetscInitializeCalled == PETSC_TRUE ? std::make_unique<PetscPhaseLog>() : nullptr;
  }
};

}  // namespace

std::unique_ptr<Transport> connect(MPI_Comm comm) {
  static const AllBackends backends;
  return over_mpi(comm, &backends);
}

}  // namespace tricycle::detail
