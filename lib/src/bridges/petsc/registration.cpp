// Registers the MatSolverType "tricycle" without changing what a program gets that does not name
// it.
//
// PETSc keeps its solver packages in a list. A program that names none gets the first one that can
// factor its matrix, so we must come after all of PETSc's own.
#include "petsc/error_code.hpp"
#include "petsc/plugin.hpp"
#include "tricycle/tricycle.h"

namespace tricycle::detail {
namespace {

PetscErrorCode has_solver(MatType type, MatFactorType factor, bool& found) {
  PetscErrorCode (*create)(Mat, MatFactorType, Mat*) = nullptr;
  PetscCall(MatSolverTypeGet(nullptr, type, factor, nullptr, nullptr, &create));
  found = create != nullptr;
  return kPetscSuccess;
}

constexpr MatFactorType kFactors[] = {MAT_FACTOR_CHOLESKY, MAT_FACTOR_LU};
constexpr MatType kSparseTypes[] = {MATSEQAIJ,  MATMPIAIJ,   MATSEQBAIJ,
                                    MATMPIBAIJ, MATSEQSBAIJ, MATMPISBAIJ};
/// MUMPS takes these too, in some releases of PETSc. We offer them only where another package
/// does, so that we never become their default.
constexpr MatType kOtherTypes[] = {MATSEQSELL, MATSEQDENSE, MATMPIDENSE, MATNEST};

}  // namespace
}  // namespace tricycle::detail

/// PETSc calls this when it loads the library, as with -dll_append.
extern "C" PetscErrorCode PetscDLLibraryRegister_tricycle() {
  using namespace tricycle::detail;
  // MatSolverTypeRegister would do this too late: it has then already seen an empty list, and
  // replaces PETSc's own solvers by ours.
  PetscCall(MatInitializePackage());
  for (const MatFactorType factor : kFactors) {
    for (const MatType type : kSparseTypes) {
      PetscCall(MatSolverTypeRegister(kSolverType, type, factor, get_factor));
    }
    for (const MatType type : kOtherTypes) {
      bool found = false;
      PetscCall(has_solver(type, factor, found));
      if (found) PetscCall(MatSolverTypeRegister(kSolverType, type, factor, get_factor));
    }
  }
  return kPetscSuccess;
}

int tricycle_register_petsc() {
  return PetscDLLibraryRegister_tricycle();
}
