/* Times an LU factorization of the Mat in a PETSc binary file, by any solver that PETSc has.
 *
 *   petsc_lu FILE -pc_factor_mat_solver_type NAME [-rounds 5] [-seconds S] [-measure WHAT]
 *
 * first:       the symbolic and the numeric factorization, and one solve
 * warm:        a numeric factorization of new values, and one solve
 * memory:      the rise of the peak resident bytes through those two, summed over the ranks
 * many_solves: 32 right-hand sides at once
 *
 * -measure repeats only the time that it names. Otherwise the first time is taken once, and the
 * others are the best of -rounds; a measure ends early once it has had -seconds and two rounds.
 * Each figure is printed as soon as it is known, so that a run that is stopped leaves some.
 * A solution with a backward error above 1e-10 ends the run with an error. */
#include <dmumps_c.h>
#include <petscmat.h>
#include <string.h>

#include "harness/usage.h"

enum { kManyColumns = 32 };
static const double kLargestBackwardError = 1e-10;

typedef struct {
  char solver[64];
  Mat matrix, factors;
  MatFactorInfo info;
  /* One right-hand side and its solution, and many. */
  Vec b, x;
  Mat many_b, many_x;
  PetscInt rounds;
  PetscReal seconds;
} Case;

/* Collective. Processor time on one rank. On several, the wall time at which all have arrived. */
static double now(void) {
  int ranks;
  MPI_Comm_size(PETSC_COMM_WORLD, &ranks);
  if (ranks == 1) return processor_seconds();
  MPI_Barrier(PETSC_COMM_WORLD);
  return MPI_Wtime();
}

static PetscErrorCode print_figure(const char* name, double value) {
  PetscFunctionBeginUser;
  PetscCall(PetscPrintf(PETSC_COMM_WORLD, "figure %s %.5e\n", name, value));
  fflush(stdout);
  PetscFunctionReturn(0);
}

/* Collective. Fails unless |b - A x| / (|A| |x| + |b|) is small, in infinity norms. */
static PetscErrorCode check(Mat matrix, Vec b, Vec x) {
  Vec residual;
  PetscReal matrix_norm, b_norm, x_norm, residual_norm, sum;

  PetscFunctionBeginUser;
  PetscCall(VecDuplicate(b, &residual));
  PetscCall(MatMult(matrix, x, residual));
  PetscCall(VecAXPY(residual, -1, b));
  PetscCall(MatNorm(matrix, NORM_INFINITY, &matrix_norm));
  PetscCall(VecNorm(b, NORM_INFINITY, &b_norm));
  PetscCall(VecNorm(x, NORM_INFINITY, &x_norm));
  PetscCall(VecNorm(residual, NORM_INFINITY, &residual_norm));
  /* A maximum can pass over a NaN, which a sum cannot. */
  PetscCall(VecNorm(residual, NORM_1, &sum));
  PetscCall(VecDestroy(&residual));
  const double error = residual_norm / (matrix_norm * x_norm + b_norm);
  PetscCheck(!PetscIsInfOrNanReal(sum) && error <= kLargestBackwardError, PETSC_COMM_WORLD,
             PETSC_ERR_NOT_CONVERGED, "The solution is wrong: its backward error is %g", error);
  PetscFunctionReturn(0);
}

static PetscErrorCode factor_and_solve(Case* c) {
  MatFactorError error;

  PetscFunctionBeginUser;
  PetscCall(MatLUFactorNumeric(c->factors, c->matrix, &c->info));
  PetscCall(MatFactorGetError(c->factors, &error));
  PetscCheck(error == MAT_FACTOR_NOERROR, PETSC_COMM_WORLD, PETSC_ERR_LIB,
             "The factorization failed with MatFactorError %d", (int)error);
  PetscCall(MatSolve(c->factors, c->b, c->x));
  PetscFunctionReturn(0);
}

static PetscErrorCode time_first(Case* c, double* seconds) {
  PetscFunctionBeginUser;
  PetscCall(MatDestroy(&c->factors));
  const double start = now();
  PetscCall(MatGetFactor(c->matrix, c->solver, MAT_FACTOR_LU, &c->factors));
  PetscCall(MatLUFactorSymbolic(c->factors, c->matrix, NULL, NULL, &c->info));
  PetscCall(factor_and_solve(c));
  *seconds = now() - start;
  PetscCall(check(c->matrix, c->b, c->x));
  PetscFunctionReturn(0);
}

static PetscErrorCode time_warm(Case* c, double* seconds) {
  PetscFunctionBeginUser;
  /* With new values, a solver that kept its old factors or solution fails the check. */
  PetscCall(MatScale(c->matrix, 1.001));
  const double start = now();
  PetscCall(factor_and_solve(c));
  *seconds = now() - start;
  PetscCall(check(c->matrix, c->b, c->x));
  PetscFunctionReturn(0);
}

static PetscErrorCode time_many_solves(Case* c, double* seconds) {
  PetscFunctionBeginUser;
  const double start = now();
  PetscCall(MatMatSolve(c->factors, c->many_b, c->many_x));
  *seconds = now() - start;
  PetscFunctionReturn(0);
}

static PetscErrorCode best_of(Case* c, PetscInt rounds, PetscErrorCode (*time)(Case*, double*),
                              double* best) {
  double spent = 0;

  PetscFunctionBeginUser;
  for (PetscInt round = 0; round < rounds && (round < 2 || spent < c->seconds); ++round) {
    double seconds = 0;
    PetscCall(time(c, &seconds));
    /* All ranks must agree on when to stop. */
    PetscCallMPI(MPI_Bcast(&seconds, 1, MPI_DOUBLE, 0, PETSC_COMM_WORLD));
    spent += seconds;
    if (round == 0 || seconds < *best) *best = seconds;
  }
  PetscFunctionReturn(0);
}

static PetscErrorCode measure_many_solves(Case* c) {
  PetscInt rows;
  double seconds = 0;

  PetscFunctionBeginUser;
  PetscCall(VecGetLocalSize(c->b, &rows));
  PetscCall(MatCreateDense(PETSC_COMM_WORLD, rows, PETSC_DECIDE, PETSC_DETERMINE, kManyColumns,
                           NULL, &c->many_b));
  PetscCall(MatSetRandom(c->many_b, NULL));
  PetscCall(MatDuplicate(c->many_b, MAT_DO_NOT_COPY_VALUES, &c->many_x));
  PetscCall(best_of(c, c->rounds, time_many_solves, &seconds));
  for (PetscInt column = 0; column < kManyColumns; ++column) {
    Vec b, x;
    PetscCall(MatDenseGetColumnVecRead(c->many_b, column, &b));
    PetscCall(MatDenseGetColumnVecRead(c->many_x, column, &x));
    PetscCall(check(c->matrix, b, x));
    PetscCall(MatDenseRestoreColumnVecRead(c->many_x, column, &x));
    PetscCall(MatDenseRestoreColumnVecRead(c->many_b, column, &b));
  }
  PetscCall(print_figure("many_solves", seconds));
  PetscCall(MatDestroy(&c->many_x));
  PetscCall(MatDestroy(&c->many_b));
  PetscFunctionReturn(0);
}

static PetscErrorCode measure(Case* c) {
  enum { kAll, kFirst, kWarm, kManySolves, kChoices };
  const char* const choices[kChoices] = {"all", "first", "warm", "many_solves"};
  PetscInt chosen = kAll;
  double seconds = 0;

  PetscFunctionBeginUser;
  PetscCall(PetscOptionsGetEList(NULL, NULL, "-measure", choices, kChoices, &chosen, NULL));
  const double bytes_before = restart_peak_bytes();
  PetscCall(best_of(c, chosen == kFirst ? c->rounds : 1, time_first, &seconds));
  PetscCall(print_figure("first", seconds));
  if (chosen == kAll || chosen == kWarm) {
    PetscCall(best_of(c, c->rounds, time_warm, &seconds));
    PetscCall(print_figure("warm", seconds));
    double bytes = peak_bytes() - bytes_before;
    PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &bytes, 1, MPI_DOUBLE, MPI_SUM, PETSC_COMM_WORLD));
    PetscCall(print_figure("memory", bytes));
  }
  if (chosen == kAll || chosen == kManySolves) PetscCall(measure_many_solves(c));
  PetscFunctionReturn(0);
}

static PetscErrorCode print_versions(Case* c) {
  PetscFunctionBeginUser;
  PetscCall(PetscPrintf(PETSC_COMM_WORLD, "version PETSc %d.%d.%d\n", PETSC_VERSION_MAJOR,
                        PETSC_VERSION_MINOR, PETSC_VERSION_SUBMINOR));
  if (strcmp(c->solver, "mumps") == 0) {
    PetscCall(PetscPrintf(PETSC_COMM_WORLD, "version MUMPS %s\n", MUMPS_VERSION));
  }
  PetscFunctionReturn(0);
}

int main(int argc, char** argv) {
  Case c = {.solver = "mumps", .rounds = 5, .seconds = 1e9};
  PetscViewer file;

  if (argc < 2 || argv[1][0] == '-') {
    fputs(
        "Usage: petsc_lu FILE -pc_factor_mat_solver_type NAME [-rounds N] [-seconds S]\n"
        "                [-measure first|warm|many_solves] [options of PETSc and the solver]\n",
        stderr);
    return 2;
  }
  PetscCall(PetscInitialize(&argc, &argv, NULL, NULL));
  PetscCall(PetscOptionsGetString(NULL, NULL, "-pc_factor_mat_solver_type", c.solver,
                                  sizeof c.solver, NULL));
  PetscCall(PetscOptionsGetInt(NULL, NULL, "-rounds", &c.rounds, NULL));
  PetscCall(PetscOptionsGetReal(NULL, NULL, "-seconds", &c.seconds, NULL));
  PetscCheck(c.rounds > 0, PETSC_COMM_WORLD, PETSC_ERR_USER_INPUT, "-rounds must be at least 1");
  PetscCall(PetscViewerBinaryOpen(PETSC_COMM_WORLD, argv[1], FILE_MODE_READ, &file));
  PetscCall(MatCreate(PETSC_COMM_WORLD, &c.matrix));
  PetscCall(MatLoad(c.matrix, file));
  PetscCall(PetscViewerDestroy(&file));
  PetscCall(MatFactorInfoInitialize(&c.info));
  PetscCall(MatCreateVecs(c.matrix, &c.x, &c.b));
  PetscCall(VecSetRandom(c.b, NULL));

  PetscCall(print_versions(&c));
  PetscCall(measure(&c));

  PetscCall(VecDestroy(&c.x));
  PetscCall(VecDestroy(&c.b));
  PetscCall(MatDestroy(&c.factors));
  PetscCall(MatDestroy(&c.matrix));
  PetscCall(PetscFinalize());
  return 0;
}
