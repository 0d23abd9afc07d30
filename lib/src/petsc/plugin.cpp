// The MatSolverType "tricycle".
#include <petsc/private/matimpl.h>

#include <array>
#include <cmath>
#include <utility>

#include "core/petsc.hpp"
#include "core/text.hpp"
#include "petsc/factor_mat.hpp"
#include "tricycle/tricycle.h"

namespace tricycle::detail {
namespace {

constexpr const char* kName = "tricycle";

FactorMat& state_of(Mat factor) {
  return *static_cast<FactorMat*>(factor->data);
}

PetscObject as_object(Mat matrix) {
  return reinterpret_cast<PetscObject>(matrix);
}

/// No exception may pass into PETSc.
template <class Work>
PetscErrorCode guarded(Mat factor, Work work) noexcept {
  try {
    return work();
  } catch (const std::exception& error) {
    const bool misuse = dynamic_cast<const InputError*>(&error) != nullptr;
    SETERRQ(PetscObjectComm(as_object(factor)), misuse ? PETSC_ERR_ARG_WRONG : PETSC_ERR_LIB,
            "tricycle: %s", error.what());
  }
}

/// Numerical failure is a factor error, and an error of the call only if the caller asked for that.
PetscErrorCode fail(Mat factor, MatFactorError kind, const std::string& why, bool fatal) {
  factor->factorerrortype = kind;
  state_of(factor).failure = why;
  PetscCall(PetscInfo(factor, "%s\n", why.c_str()));
  PetscCheck(
      !fatal, PetscObjectComm(as_object(factor)),
      kind == MAT_FACTOR_NUMERIC_ZEROPIVOT ? PETSC_ERR_MAT_LU_ZRPVT : PETSC_ERR_NOT_CONVERGED,
      "tricycle: %s", why.c_str());
  return 0;
}

PetscErrorCode read_options(Mat factor) {
  FactorMat& state = state_of(factor);
  PetscObjectOptionsBegin(as_object(factor));
  PetscOptionsHeadBegin(PetscOptionsObject, "Tricycle options");
  for (const OptionDescription& option : SolverOptions().describe()) {
    std::array<char, 256> value{};
    PetscBool given = PETSC_FALSE;
    PetscCall(PetscOptionsString(("-mat_tricycle_" + option.name).c_str(),
                                 concat(option.help, " [", option.rule, "]").c_str(), nullptr,
                                 option.value.c_str(), value.data(), value.size(), &given));
    if (given == PETSC_TRUE) state.options.set(option.name, value[0] == 0 ? "yes" : value.data());
  }
  PetscCall(PetscOptionsBoundedInt("-mat_tricycle_stage_size",
                                   "every stage is this many consecutive rows; 0 finds the stages",
                                   nullptr, state.stage_size, &state.stage_size, nullptr, 0));
  PetscBool allow = PETSC_FALSE;
  PetscCall(PetscOptionsBool("-mat_tricycle_allow_singular",
                             "drop null pivots instead of reporting a zero pivot", nullptr, allow,
                             &allow, nullptr));
  state.allow_singular = allow == PETSC_TRUE;
  PetscOptionsHeadEnd();
  PetscOptionsEnd();
  return 0;
}

PetscErrorCode numeric(Mat factor, Mat matrix, const MatFactorInfo* /*info*/) {
  return guarded(factor, [&]() -> PetscErrorCode {
    FactorMat& state = state_of(factor);
    const bool fatal = matrix->erroriffailure == PETSC_TRUE;
    factor->erroriffailure = matrix->erroriffailure;
    factor->factorerrortype = MAT_FACTOR_NOERROR;
    factor->assembled = PETSC_TRUE;
    try {
      state.factor(matrix, factor->factortype == MAT_FACTOR_CHOLESKY);
    } catch (const InputError& error) {
      // Values that are not finite are a numerical failure; anything else is misuse.
      PetscReal norm = 0;
      PetscCall(MatNorm(matrix, NORM_FROBENIUS, &norm));
      if (std::isfinite(norm)) throw;
      return fail(factor, MAT_FACTOR_OTHER, error.what(), fatal);
    } catch (const Error& error) {
      const bool memory = std::string_view(error.what()).starts_with("out of memory");
      return fail(factor, memory ? MAT_FACTOR_OUTMEMORY : MAT_FACTOR_OTHER, error.what(), fatal);
    }
    const std::vector<Index>& nulls = state.solver().report().null_pivots;
    if (nulls.empty() || state.allow_singular) return 0;
    factor->factorerror_zeropivot_value = 0;
    factor->factorerror_zeropivot_row = static_cast<PetscInt>(nulls.front());
    return fail(factor, MAT_FACTOR_NUMERIC_ZEROPIVOT,
                concat("row ", nulls.front(),
                       " depends on others; -mat_tricycle_allow_singular drops such rows"),
                fatal);
  });
}

PetscErrorCode solve(Mat factor, Vec b, Vec x) {
  return guarded(factor, [&]() -> PetscErrorCode {
    PetscReal norm = 0;
    PetscCall(VecNorm(b, NORM_1, &norm));
    // As in PETSc's own solves, a right-hand side that is not finite gives such a solution.
    if (!std::isfinite(norm)) return VecSetInf(x);
    const SolveResult result = state_of(factor).solver().solve(b, x);
    if (result.solved() || !state_of(factor).options.refine) return 0;
    PetscCall(VecSetInf(x));
    return fail(factor, MAT_FACTOR_OTHER, result.message, factor->erroriffailure == PETSC_TRUE);
  });
}

PetscErrorCode solve_transpose(Mat factor, Vec b, Vec x) {
  PetscCheck(state_of(factor).symmetric(), PetscObjectComm(as_object(factor)), PETSC_ERR_SUP,
             "tricycle: only a symmetric matrix can be solved transposed");
  return solve(factor, b, x);
}

PetscErrorCode solve_matrix(Mat factor, Mat b, Mat x) {
  PetscInt columns = 0;
  PetscCall(MatGetSize(b, nullptr, &columns));
  for (PetscInt column = 0; column < columns; ++column) {
    Vec from = nullptr;
    Vec to = nullptr;
    PetscCall(MatDenseGetColumnVecRead(b, column, &from));
    PetscCall(MatDenseGetColumnVecWrite(x, column, &to));
    PetscCall(MatSolve(factor, from, to));
    PetscCall(MatDenseRestoreColumnVecWrite(x, column, &to));
    PetscCall(MatDenseRestoreColumnVecRead(b, column, &from));
  }
  return 0;
}

PetscErrorCode get_inertia(Mat factor, PetscInt* negative, PetscInt* zero, PetscInt* positive) {
  return guarded(factor, [&]() -> PetscErrorCode {
    FactorMat& state = state_of(factor);
    if (!state.factored()) throw InputError("the factorization failed, so there is no inertia");
    const Inertia inertia = state.solver().inertia();
    // MatGetInertia has no way to say so.
    if (!inertia.exact) throw InputError("the inertia is not exact; factor with delays and verify");
    if (negative != nullptr) *negative = static_cast<PetscInt>(inertia.negative);
    if (zero != nullptr) *zero = static_cast<PetscInt>(inertia.zero);
    if (positive != nullptr) *positive = static_cast<PetscInt>(inertia.positive);
    return 0;
  });
}

PetscErrorCode symbolic(Mat factor) {
  return guarded(factor, [&] {
    state_of(factor).forget_pattern();
    return read_options(factor);
  });
}

PetscErrorCode view(Mat factor, PetscViewer viewer) {
  PetscBool text = PETSC_FALSE;
  PetscCall(PetscObjectTypeCompare(reinterpret_cast<PetscObject>(viewer), PETSCVIEWERASCII, &text));
  if (text == PETSC_FALSE) return 0;
  return guarded(factor, [&]() -> PetscErrorCode {
    std::istringstream lines(state_of(factor).describe());
    for (std::string line; std::getline(lines, line);) {
      PetscCall(PetscViewerASCIIPrintf(viewer, "%s\n", line.c_str()));
    }
    return 0;
  });
}

PetscErrorCode get_info(Mat /*factor*/, MatInfoType /*type*/, MatInfo* info) {
  *info = {};
  info->block_size = 1;
  return 0;
}

PetscErrorCode get_solver_type(Mat /*factor*/, MatSolverType* type) {
  *type = kName;
  return 0;
}

PetscErrorCode destroy(Mat factor) {
  delete static_cast<FactorMat*>(std::exchange(factor->data, nullptr));
  return PetscObjectComposeFunction(as_object(factor), "MatFactorGetSolverType_C", nullptr);
}

PetscErrorCode get_factor(Mat matrix, MatFactorType type, Mat* result) {
  PetscCall(MatCreate(PetscObjectComm(as_object(matrix)), result));
  Mat factor = *result;
  PetscCall(
      MatSetSizes(factor, matrix->rmap->n, matrix->cmap->n, matrix->rmap->N, matrix->cmap->N));
  PetscCall(PetscStrallocpy(kName, &as_object(factor)->type_name));
  PetscCall(MatSetUp(factor));
  factor->data = new (std::nothrow) FactorMat;
  PetscCheck(factor->data, PETSC_COMM_SELF, PETSC_ERR_MEM, "tricycle: out of memory");
  factor->factortype = type;
  factor->canuseordering = PETSC_FALSE;
  factor->preallocated = PETSC_TRUE;
  factor->ops->choleskyfactorsymbolic = [](Mat f, Mat, IS, const MatFactorInfo*) {
    return symbolic(f);
  };
  factor->ops->lufactorsymbolic = [](Mat f, Mat, IS, IS, const MatFactorInfo*) {
    return symbolic(f);
  };
  factor->ops->choleskyfactornumeric = numeric;
  factor->ops->lufactornumeric = numeric;
  factor->ops->solve = solve;
  factor->ops->solvetranspose = solve_transpose;
  factor->ops->matsolve = solve_matrix;
  factor->ops->getinertia = get_inertia;
  factor->ops->getinfo = get_info;
  factor->ops->view = view;
  factor->ops->destroy = destroy;
  PetscCall(PetscFree(factor->solvertype));
  PetscCall(PetscStrallocpy(kName, &factor->solvertype));
  return PetscObjectComposeFunction(as_object(factor), "MatFactorGetSolverType_C", get_solver_type);
}

}  // namespace
}  // namespace tricycle::detail

/// PETSc calls this when it loads the library, as with -dll_append.
extern "C" PetscErrorCode PetscDLLibraryRegister_tricycle() {
  for (const MatType type :
       {MATSEQAIJ, MATMPIAIJ, MATSEQBAIJ, MATMPIBAIJ, MATSEQSBAIJ, MATMPISBAIJ}) {
    for (const MatFactorType factor : {MAT_FACTOR_CHOLESKY, MAT_FACTOR_LU}) {
      PetscCall(MatSolverTypeRegister(tricycle::detail::kName, type, factor,
                                      tricycle::detail::get_factor));
    }
  }
  return 0;
}

int tricycle_register_petsc() {
  return PetscDLLibraryRegister_tricycle();
}
