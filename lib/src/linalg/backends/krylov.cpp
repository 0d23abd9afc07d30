#include "backends/krylov.hpp"

#include <petscksp.h>

#include "mpi/mpi_transport.hpp"
#include "mpi/petsc.hpp"

namespace tricycle::detail {
namespace {

constexpr int kCycle = 60;

/// PETSc's vectors have the layout of the work vectors, with the ghosts held at zero.
struct Operators {
  ScaledSystem& system;
  Factorization& factors;
  WorkVector zero, in, out;
  std::exception_ptr failure;

  /// No exception may pass through PETSc. After one, the operator is zero, which stops FGMRES.
  template <class Apply>
  PetscErrorCode apply(Vec x, Vec y, Apply work) noexcept {
    try {
      std::ranges::copy(VecReader(x).values(), in.begin());
      work();
      system.layout().zero_ghosts(out.data());
      std::ranges::copy(out, VecWriter(y).values().begin());
      return PetscErrorCode{};
    } catch (...) {
      failure = std::current_exception();
      return VecSet(y, 0);
    }
  }
};

PetscErrorCode multiply(Mat matrix, Vec x, Vec y) {
  Operators* self = nullptr;
  PetscCall(MatShellGetContext(matrix, &self));
  return self->apply(x, y, [self] {
    self->system.residual(self->zero, self->in, self->out);
    for (double& value : self->out) value = -value;
  });
}

PetscErrorCode precondition(PC preconditioner, Vec x, Vec y) {
  Operators* self = nullptr;
  PetscCall(PCShellGetContext(preconditioner, &self));
  return self->apply(x, y, [self] {
    self->factors.solve(self->in, false);
    self->out.swap(self->in);
  });
}

}  // namespace

int fgmres(ScaledSystem& system, Factorization& factors, double reduction, WorkVector& vector) {
  if (PetscInitializeCalled == PETSC_FALSE) return 0;
  Operators operators{system, factors, {}, {}, {}, {}};
  system.comm().together(
      [&] { operators.zero = operators.in = operators.out = system.zero_vector(); });
  MPI_Comm comm = mpi_of(system.comm());
  const PetscInt size = count(vector);

  Owned<Mat, MatDestroy> matrix;
  check(
      MatCreateShell(comm, size, size, PETSC_DETERMINE, PETSC_DETERMINE, &operators, matrix.out()));
  check(MatShellSetOperation(matrix.get(), MATOP_MULT, reinterpret_cast<void (*)()>(multiply)));
  OwnedVec x;
  OwnedVec b;
  check(MatCreateVecs(matrix.get(), x.out(), b.out()));
  std::ranges::copy(vector, VecWriter(b.get()).values().begin());

  Owned<KSP, KSPDestroy> krylov;
  PC preconditioner = nullptr;
  check(KSPCreate(comm, krylov.out()));
  // The caller's -ksp_view and the like are not meant for this solver.
  check(KSPSetOptionsPrefix(krylov.get(), "tricycle_refinement_"));
  check(KSPSetOperators(krylov.get(), matrix.get(), matrix.get()));
  check(KSPSetType(krylov.get(), KSPFGMRES));
  check(KSPGMRESSetRestart(krylov.get(), kCycle));
#if PETSC_VERSION_GE(3, 26, 0)
  check(KSPOrthogonalizationSetCGSRefinementType(krylov.get(),
                                                 KSP_ORTHOGONALIZATION_CGS_REFINE_ALWAYS));
#else
  check(KSPGMRESSetCGSRefinementType(krylov.get(), KSP_GMRES_CGS_REFINE_ALWAYS));
#endif
  check(KSPSetTolerances(krylov.get(), std::max(reduction, 1e-12), 0, PETSC_DEFAULT, kCycle));
  check(KSPGetPC(krylov.get(), &preconditioner));
  check(PCSetType(preconditioner, PCSHELL));
  check(PCShellSetContext(preconditioner, &operators));
  check(PCShellSetApply(preconditioner, precondition));
  check(KSPSolve(krylov.get(), b.get(), x.get()));
  system.comm().agree(operators.failure);

  PetscInt iterations = 0;
  check(KSPGetIterationNumber(krylov.get(), &iterations));
  std::ranges::copy(VecReader(x.get()).values(), vector.begin());
  return static_cast<int>(iterations);
}

}  // namespace tricycle::detail
