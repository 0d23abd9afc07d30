/* A plain PETSc program: it neither includes nor links Tricycle. Run it with
 *   -dll_append .../libtricycle.so -pc_factor_mat_solver_type tricycle -ksp_view
 * It solves the system of solve_chain.cpp, with variables first and equations after them. */
#include <petscksp.h>

int main(int argc, char** argv) {
  const PetscInt stages = 1000;
  PetscInt first, last, negative;
  Mat matrix, factor;
  Vec b, x;
  KSP ksp;
  PC pc;
  PetscReal cost;

  PetscCall(PetscInitialize(&argc, &argv, NULL, NULL));
  PetscCall(MatCreateAIJ(PETSC_COMM_WORLD, PETSC_DECIDE, PETSC_DECIDE, 3 * stages, 3 * stages, 3,
                         NULL, 3, NULL, &matrix));
  PetscCall(MatGetOwnershipRange(matrix, &first, &last));
  for (PetscInt row = first; row < last; ++row) {
    if (row < 2 * stages) {
      PetscCall(MatSetValue(matrix, row, row, 1, INSERT_VALUES));
      continue;
    }
    const PetscInt k = row - 2 * stages;
    const PetscInt columns[] = {k, stages + k, k - 1}; /* PETSc ignores the index -1. */
    const PetscScalar values[] = {1, -1, -1};
    PetscCall(MatSetValues(matrix, 1, &row, 3, columns, values, INSERT_VALUES));
    PetscCall(MatSetValues(matrix, 3, columns, 1, &row, values, INSERT_VALUES));
  }
  PetscCall(MatAssemblyBegin(matrix, MAT_FINAL_ASSEMBLY));
  PetscCall(MatAssemblyEnd(matrix, MAT_FINAL_ASSEMBLY));
  PetscCall(MatCreateVecs(matrix, &x, &b));
  PetscCall(VecSetValue(b, 2 * stages, 1, INSERT_VALUES));
  PetscCall(VecAssemblyBegin(b));
  PetscCall(VecAssemblyEnd(b));

  PetscCall(KSPCreate(PETSC_COMM_WORLD, &ksp));
  PetscCall(KSPSetOperators(ksp, matrix, matrix));
  PetscCall(KSPSetType(ksp, KSPPREONLY));
  PetscCall(KSPSetErrorIfNotConverged(ksp, PETSC_TRUE));
  PetscCall(KSPGetPC(ksp, &pc));
  PetscCall(PCSetType(pc, PCCHOLESKY));
  PetscCall(KSPSetFromOptions(ksp));
  PetscCall(KSPSolve(ksp, b, x));

  PetscCall(PCFactorGetMatrix(pc, &factor));
  PetscCall(MatGetInertia(factor, &negative, NULL, NULL));
  PetscCall(VecDot(b, x, &cost));
  PetscCall(PetscPrintf(PETSC_COMM_WORLD, "%" PetscInt_FMT " negative eigenvalues; u = %g\n",
                        negative, (double)cost));
  PetscCall(KSPDestroy(&ksp));
  PetscCall(VecDestroy(&x));
  PetscCall(VecDestroy(&b));
  PetscCall(MatDestroy(&matrix));
  PetscCall(PetscFinalize());
  return 0;
}
