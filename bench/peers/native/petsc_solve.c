/* Solves A x = A 1 for the Mat in a PETSc binary file, by the solver that PETSc's options name.
 * It fails unless x is all ones. */
#include <petscksp.h>

int main(int argc, char** argv) {
  PetscViewer file;
  Mat matrix;
  Vec b, x;
  KSP ksp;
  PetscReal error;

  PetscCall(PetscInitialize(&argc, &argv, NULL, NULL));
  PetscCall(PetscViewerBinaryOpen(PETSC_COMM_WORLD, argv[1], FILE_MODE_READ, &file));
  PetscCall(MatCreate(PETSC_COMM_WORLD, &matrix));
  PetscCall(MatLoad(matrix, file));
  PetscCall(PetscViewerDestroy(&file));
  PetscCall(MatCreateVecs(matrix, &x, &b));
  PetscCall(VecSet(x, 1));
  PetscCall(MatMult(matrix, x, b));

  PetscCall(KSPCreate(PETSC_COMM_WORLD, &ksp));
  PetscCall(KSPSetOperators(ksp, matrix, matrix));
  PetscCall(KSPSetFromOptions(ksp));
  PetscCall(KSPSolve(ksp, b, x));
  PetscCall(VecShift(x, -1));
  PetscCall(VecNorm(x, NORM_INFINITY, &error));

  PetscCall(KSPDestroy(&ksp));
  PetscCall(VecDestroy(&x));
  PetscCall(VecDestroy(&b));
  PetscCall(MatDestroy(&matrix));
  PetscCall(PetscFinalize());
  return error < 1e-8 ? 0 : 1;
}
