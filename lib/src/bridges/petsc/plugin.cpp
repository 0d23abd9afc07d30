// The operations of a factored Mat of type "tricycle", as PETSc calls them.
#include "petsc/plugin.hpp"

#include <petsc/private/matimpl.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <utility>

#include "core/text.hpp"
#include "mpi/petsc.hpp"
#include "petsc/error_code.hpp"
#include "petsc/factor_mat.hpp"

namespace tricycle::detail {
namespace {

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

/// Numerical failure is an error of the call only if the caller asked for that.
PetscErrorCode report_failure(Mat factor, PetscErrorCode code) {
  const char* why = state_of(factor).failure().c_str();
  PetscCall(PetscInfo(factor, "%s\n", why));
  PetscCheck(!factor->erroriffailure, PetscObjectComm(as_object(factor)), code, "tricycle: %s",
             why);
  return kPetscSuccess;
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
  return kPetscSuccess;
}

PetscErrorCode numeric(Mat factor, Mat matrix, const MatFactorInfo* info) {
  return guarded(factor, [&]() -> PetscErrorCode {
    FactorMat& state = state_of(factor);
    factor->erroriffailure = matrix->erroriffailure;
    factor->assembled = PETSC_TRUE;
    factor->factorerrortype = state.factor(matrix, factor->factortype == MAT_FACTOR_CHOLESKY, info);
    if (factor->factorerrortype == MAT_FACTOR_NOERROR) return kPetscSuccess;
    if (factor->factorerrortype != MAT_FACTOR_NUMERIC_ZEROPIVOT) {
      return report_failure(factor, PETSC_ERR_NOT_CONVERGED);
    }
    factor->factorerror_zeropivot_value = 0;
    factor->factorerror_zeropivot_row = static_cast<PetscInt>(state.first_null_pivot());
    return report_failure(factor, PETSC_ERR_MAT_LU_ZRPVT);
  });
}

/// A failed solve must not set the factor error: PETSc would answer every later right-hand side
/// with infinities, without calling us.
template <bool transposed>
PetscErrorCode solve(Mat factor, Vec b, Vec x) {
  return guarded(factor, [&]() -> PetscErrorCode {
    const bool solved =
        state_of(factor).solve(VecReader(b).values(), VecWriter(x).values(), 1, transposed);
    return solved ? kPetscSuccess : report_failure(factor, PETSC_ERR_NOT_CONVERGED);
  });
}

/// This rank's rows of a matrix of any type, one column after another.
std::vector<double> columns_of(Mat matrix) {
  PetscBool is_dense = PETSC_FALSE;
  check(PetscObjectBaseTypeCompareAny(as_object(matrix), &is_dense, MATSEQDENSE, MATMPIDENSE, ""));
  if (is_dense == PETSC_FALSE) {
    Owned<Mat, MatDestroy> dense;
    check(MatConvert(matrix, MATDENSE, MAT_INITIAL_MATRIX, dense.out()));
    return columns_of(dense.get());
  }
  const std::size_t rows = matrix->rmap->n;
  std::vector<double> values(rows * matrix->cmap->N);
  PetscInt stride = 0;
  const double* array = nullptr;
  check(MatDenseGetLDA(matrix, &stride));
  check(MatDenseGetArrayRead(matrix, &array));
  for (Index column = 0; column < matrix->cmap->N; ++column) {
    std::copy_n(array + column * stride, rows, values.data() + column * rows);
  }
  check(MatDenseRestoreArrayRead(matrix, &array));
  return values;
}

template <bool transposed>
PetscErrorCode solve_matrix(Mat factor, Mat b, Mat x) {
  return guarded(factor, [&]() -> PetscErrorCode {
    const std::size_t rows = factor->rmap->n;
    const int columns = static_cast<int>(b->cmap->N);
    PetscCheck(b->rmap->n == factor->rmap->n && x->rmap->n == factor->rmap->n, PETSC_COMM_SELF,
               PETSC_ERR_ARG_SIZ, "tricycle: B and X must have the matrix's rows on each rank");
    const std::vector<double> given = columns_of(b);
    std::vector<double> solution(given.size(), HUGE_VAL);
    // Older releases of PETSc come here even after a failed factorization.
    const bool solved = factor->factorerrortype != MAT_FACTOR_NOERROR ||
                        state_of(factor).solve(given, solution, columns, transposed);
    PetscInt stride = 0;
    double* array = nullptr;
    PetscCall(MatDenseGetLDA(x, &stride));
    PetscCall(MatDenseGetArray(x, &array));
    for (Index column = 0; column < columns; ++column) {
      std::copy_n(solution.data() + column * rows, rows, array + column * stride);
    }
    PetscCall(MatDenseRestoreArray(x, &array));
    return solved ? kPetscSuccess : report_failure(factor, PETSC_ERR_NOT_CONVERGED);
  });
}

/// Solves A X = B, given the transpose of B with the columns of B shared out as the matrix's rows.
PetscErrorCode solve_given_transpose(Mat factor, Mat b_transposed, Mat x) {
  Owned<Mat, MatDestroy> b;
  PetscCall(MatTranspose(b_transposed, MAT_INITIAL_MATRIX, b.out()));
  return solve_matrix<false>(factor, b.get(), x);
}

PetscErrorCode get_inertia(Mat factor, PetscInt* negative, PetscInt* zero, PetscInt* positive) {
  return guarded(factor, [&]() -> PetscErrorCode {
    const Inertia inertia = state_of(factor).inertia();
    // MatGetInertia has no way to say so.
    if (!inertia.exact) throw InputError("the inertia is not exact; factor with delays and verify");
    if (negative != nullptr) *negative = static_cast<PetscInt>(inertia.negative);
    if (zero != nullptr) *zero = static_cast<PetscInt>(inertia.zero);
    if (positive != nullptr) *positive = static_cast<PetscInt>(inertia.positive);
    return kPetscSuccess;
  });
}

/// PETSc has no operation for these, so they are composed with the factored Mat under names.
constexpr const char* kGetDeterminant = "MatTricycleGetDeterminant_C";
constexpr const char* kGetCondition = "MatTricycleGetCondition_C";

PetscErrorCode get_determinant(Mat factor, PetscInt* sign, PetscReal* log_abs) {
  return guarded(factor, [&]() -> PetscErrorCode {
    const Determinant determinant = state_of(factor).determinant();
    if (sign != nullptr) *sign = determinant.sign;
    if (log_abs != nullptr) *log_abs = determinant.log_abs;
    return kPetscSuccess;
  });
}

PetscErrorCode get_condition(Mat factor, PetscReal* as_given, PetscReal* equilibrated) {
  return guarded(factor, [&]() -> PetscErrorCode {
    const Condition condition = state_of(factor).condition();
    if (as_given != nullptr) *as_given = condition.as_given;
    if (equilibrated != nullptr) *equilibrated = condition.equilibrated;
    return kPetscSuccess;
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
  if (text == PETSC_FALSE) return kPetscSuccess;
  return guarded(factor, [&]() -> PetscErrorCode {
    std::istringstream lines(state_of(factor).describe());
    for (std::string line; std::getline(lines, line);) {
      PetscCall(PetscViewerASCIIPrintf(viewer, "%s\n", line.c_str()));
    }
    return kPetscSuccess;
  });
}

/// Our counts are totals over the ranks, so each rank takes the share that goes with its rows.
PetscErrorCode get_info(Mat factor, MatInfoType type, MatInfo* info) {
  const FactorMat& state = state_of(factor);
  PetscInt rows = type == MAT_GLOBAL_SUM ? factor->rmap->N : factor->rmap->n;
  if (type == MAT_GLOBAL_MAX) {
    MPI_Allreduce(MPI_IN_PLACE, &rows, 1, MPIU_INT, MPI_MAX, PetscObjectComm(as_object(factor)));
  }
  const double share =
      static_cast<double>(rows) / static_cast<double>(std::max<PetscInt>(factor->rmap->N, 1));
  *info = {};
  info->block_size = 1;
  info->nz_used = info->nz_allocated =
      std::round(share * static_cast<double>(state.factor_entries()));
  info->memory = info->nz_used * sizeof(double);
  return kPetscSuccess;
}

PetscErrorCode get_solver_type(Mat /*factor*/, MatSolverType* type) {
  *type = kSolverType;
  return kPetscSuccess;
}

PetscErrorCode destroy(Mat factor) {
  delete static_cast<FactorMat*>(std::exchange(factor->data, nullptr));
  PetscCall(PetscObjectComposeFunction(as_object(factor), kGetDeterminant, nullptr));
  PetscCall(PetscObjectComposeFunction(as_object(factor), kGetCondition, nullptr));
  return PetscObjectComposeFunction(as_object(factor), "MatFactorGetSolverType_C", nullptr);
}

}  // namespace

PetscErrorCode get_factor(Mat matrix, MatFactorType type, Mat* result) {
  PetscCall(MatCreate(PetscObjectComm(as_object(matrix)), result));
  Mat factor = *result;
  PetscCall(
      MatSetSizes(factor, matrix->rmap->n, matrix->cmap->n, matrix->rmap->N, matrix->cmap->N));
  PetscCall(PetscStrallocpy(kSolverType, &as_object(factor)->type_name));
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
  factor->ops->solve = solve<false>;
  factor->ops->solvetranspose = solve<true>;
  factor->ops->matsolve = solve_matrix<false>;
  factor->ops->matsolvetranspose = solve_matrix<true>;
  factor->ops->mattransposesolve = solve_given_transpose;
  factor->ops->getinertia = get_inertia;
  factor->ops->getinfo = get_info;
  factor->ops->view = view;
  factor->ops->destroy = destroy;
  PetscCall(PetscFree(factor->solvertype));
  PetscCall(PetscStrallocpy(kSolverType, &factor->solvertype));
  PetscCall(PetscObjectComposeFunction(as_object(factor), kGetDeterminant, get_determinant));
  PetscCall(PetscObjectComposeFunction(as_object(factor), kGetCondition, get_condition));
  return PetscObjectComposeFunction(as_object(factor), "MatFactorGetSolverType_C", get_solver_type);
}

}  // namespace tricycle::detail
