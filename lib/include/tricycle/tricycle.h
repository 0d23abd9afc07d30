/* The linear solver for C and, through tricycle.f90, Fortran. MPI must be running; PETSc need not
 * be. No exception leaves these functions, and a collective one returns the same code on all ranks.
 */
#ifndef TRICYCLE_TRICYCLE_H
#define TRICYCLE_TRICYCLE_H

#include <mpi.h>
#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif

enum tricycle_status {
  TRICYCLE_SUCCESS = 0,
  TRICYCLE_NOT_SOLVED = 1, /* The backward error or the residual is too large. */
  TRICYCLE_BAD_INPUT = 2,
  TRICYCLE_FAILURE = 3 /* Such as a lack of memory. */
};

typedef struct tricycle_solver tricycle_solver;

/* Collective. */
int tricycle_create(MPI_Comm comm, tricycle_solver** solver);
int tricycle_create_fortran(MPI_Fint comm, tricycle_solver** solver);
void tricycle_destroy(tricycle_solver* solver);

/* Such as ("method", "tcr"). Call it before tricycle_analyse, the same on all ranks. */
int tricycle_set_option(tricycle_solver* solver, const char* name, const char* value);

/* Collective. This rank holds `local_rows` consecutive rows of each vector, and any `entries` of
 * the matrix, with indices from `base` (0 or 1). Duplicates add up. If `symmetric` is not 0, an
 * off-diagonal entry stands for its mirror image too. `stages` has a label for each local row (-1
 * for the border), or is NULL on all ranks to have the stages found. The arrays are copied. */
int tricycle_analyse(tricycle_solver* solver, int64_t local_rows, int64_t entries,
                     const int64_t* rows, const int64_t* columns, const double* values,
                     const int* stages, int symmetric, int base);

/* Collective. `values` are in the order given to tricycle_analyse. */
int tricycle_factor(tricycle_solver* solver, const double* values);

/* Collective. In place of tricycle_analyse, for a chain of dense blocks, with no indices. This rank
 * has `stages` consecutive stages of the given sizes, and their rows of each vector. For each such
 * stage k, the arrays hold block (k, k), the block (k + 1, k) below it and the block (k, k + 1)
 * beside it; the last stage of the chain has only the first. Blocks follow one another with no
 * gaps, each stored by columns. If `symmetric` is not 0, `upper` is not read, nor is anything above
 * the diagonal of a block (k, k). The arrays are copied. Later calls count rows from 0. */
int tricycle_analyse_blocks(tricycle_solver* solver, int stages, const int* sizes,
                            const double* diagonal, const double* lower, const double* upper,
                            int symmetric);

/* Collective. In place of tricycle_factor, after tricycle_analyse_blocks. */
int tricycle_factor_blocks(tricycle_solver* solver, const double* diagonal, const double* lower,
                           const double* upper);

/* Collective. b and x hold `columns` vectors one after another, and may be the same array. */
int tricycle_solve(tricycle_solver* solver, int columns, const double* b, double* x,
                   double* backward_error);

/* Collective. The same for the transposed matrix. */
int tricycle_solve_transposed(tricycle_solver* solver, int columns, const double* b, double* x,
                              double* backward_error);

/* Here and above, a pointer to a result that is not wanted may be NULL. */
int tricycle_inertia(tricycle_solver* solver, int64_t* positive, int64_t* negative, int64_t* zero,
                     int* exact);

/* Collective. The determinant is sign * exp(log_abs). The sign is 0 if the matrix is singular.
 * It may factor again, more strictly, and returns TRICYCLE_FAILURE if no factors are accurate. */
int tricycle_determinant(tricycle_solver* solver, int* sign, double* log_abs);

/* Collective. Estimates the condition number, in the infinity norm, of the matrix as given and of
 * the equilibrated one, to which the backward error refers. Both are infinite if it is singular. */
int tricycle_condition(tricycle_solver* solver, double* as_given, double* equilibrated);

/* Collective. Fills `values` with the entries of the inverse that this rank lists, counted from
 * `base`. Each must lie within a stage, between neighbouring stages or in the border. */
int tricycle_inverse_entries(tricycle_solver* solver, int64_t entries, const int64_t* rows,
                             const int64_t* columns, double* values);

/* The first `capacity` of the `total` rows that depend on others, counted from `base`. */
int tricycle_null_pivots(tricycle_solver* solver, int64_t capacity, int64_t* rows, int64_t* total);

/* Why the last call failed or, if it succeeded, any fallback that it took. */
const char* tricycle_message(const tricycle_solver* solver);

/* Registers the MatSolverType "tricycle" in a running PETSc, as -dll_append does. Returns a
 * PetscErrorCode. */
int tricycle_register_petsc(void);

#ifdef __cplusplus
}
#endif

#endif
