// A program that does not ask for Tricycle must get the solvers that it would get without it.
#include "direct.hpp"

namespace tricycle::test {
namespace {

bool is_available(Mat matrix, MatSolverType package, MatFactorType factor) {
  PetscBool found = PETSC_FALSE;
  check(MatGetFactorAvailable(matrix, package, factor, &found));
  return found == PETSC_TRUE;
}

TEST(Registration, LeavesPetscsOwnSolversFirst) {
  // A second registration must do no harm either.
  check(static_cast<PetscErrorCode>(tricycle_register_petsc()));
  check(static_cast<PetscErrorCode>(tricycle_register_petsc()));
  const OwnedMat matrix(to_petsc(shifted(neumann(3, 3), 1), MATAIJ, 1, MPI_COMM_SELF));
  for (const MatFactorType type :
       {MAT_FACTOR_LU, MAT_FACTOR_CHOLESKY, MAT_FACTOR_ILU, MAT_FACTOR_ICC}) {
    SCOPED_TRACE(MatFactorTypes[type]);
    ASSERT_TRUE(is_available(matrix.get(), MATSOLVERPETSC, type));
    OwnedMat factor;
    check(MatGetFactor(matrix.get(), nullptr, type, factor.out()));
    MatSolverType package = nullptr;
    check(MatFactorGetSolverType(factor.get(), &package));
    EXPECT_STREQ(package, MATSOLVERPETSC);
  }
  EXPECT_TRUE(is_available(matrix.get(), "tricycle", MAT_FACTOR_LU));
#ifdef PETSC_HAVE_MUMPS
  EXPECT_TRUE(is_available(matrix.get(), MATSOLVERMUMPS, MAT_FACTOR_LU));
#endif

  detail::Owned<PC, PCDestroy> pc;
  check(PCCreate(MPI_COMM_SELF, pc.out()));
  check(PCSetOperators(pc.get(), matrix.get(), matrix.get()));
  check(PCSetFromOptions(pc.get()));
  PCType chosen = nullptr;
  check(PCGetType(pc.get(), &chosen));
  EXPECT_STREQ(chosen, PCILU);
}

}  // namespace
}  // namespace tricycle::test
