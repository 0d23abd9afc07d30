/* The system of solve_chain.cpp through the C interface, with the stages left to be found. */
#include <stdio.h>
#include <tricycle/tricycle.h>

enum { kStagesEach = 200, kRows = 3 * kStagesEach, kMostEntries = 5 * kStagesEach };

static int64_t rows[kMostEntries], columns[kMostEntries], entries;
static double values[kMostEntries], x[kRows];

static void add(int64_t row, int64_t column, double value) {
  rows[entries] = row;
  columns[entries] = column;
  values[entries++] = value;
}

int main(int argc, char** argv) {
  int rank = 0, ranks = 1;
  MPI_Init(&argc, &argv);
  MPI_Comm_rank(MPI_COMM_WORLD, &rank);
  MPI_Comm_size(MPI_COMM_WORLD, &ranks);
  for (int64_t state = (int64_t)rank * kRows; state < (int64_t)(rank + 1) * kRows; state += 3) {
    add(state, state, 1);
    add(state + 1, state + 1, 1);
    add(state + 2, state, 1);
    add(state + 2, state + 1, -1);
    if (state > 0) add(state + 2, state - 3, -1);
  }
  if (rank == 0) x[2] = 1;

  tricycle_solver* solver = NULL;
  int64_t negative = 0;
  const int failed = tricycle_create(MPI_COMM_WORLD, &solver) ||
                     tricycle_analyse(solver, kRows, entries, rows, columns, values, NULL, 1, 0) ||
                     tricycle_factor(solver, values) ||
                     tricycle_inertia(solver, NULL, &negative, NULL, NULL) ||
                     tricycle_solve(solver, 1, x, x, NULL);
  if (rank == 0 && failed) fprintf(stderr, "%s\n", tricycle_message(solver));
  if (rank == 0 && !failed)
    printf("%lld negative eigenvalues; u = %g\n", (long long)negative, x[1]);
  tricycle_destroy(solver);
  MPI_Finalize();
  return failed || negative != (int64_t)ranks * kStagesEach;
}
