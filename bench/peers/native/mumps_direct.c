// Serial MUMPS with none of Tricycle around it, for bench/peers/mumps_serial.py.
#include <dmumps_c.h>
#include <stdlib.h>

enum { kWorld = -987654 };

static int run(DMUMPS_STRUC_C* mumps, int job) {
  mumps->job = job;
  dmumps_c(mumps);
  return mumps->infog[0];
}

DMUMPS_STRUC_C* start(void) {
  DMUMPS_STRUC_C* mumps = calloc(1, sizeof *mumps);
  mumps->comm_fortran = kWorld;
  mumps->par = 1;
  mumps->sym = 2;
  run(mumps, -1);
  for (int stream = 0; stream < 4; ++stream) mumps->icntl[stream] = 0;
  return mumps;
}

void control(DMUMPS_STRUC_C* mumps, int number, int value) {
  mumps->icntl[number - 1] = value;
}

int analyse(DMUMPS_STRUC_C* mumps, int order, int entries, int* rows, int* columns, double* values,
            double threshold) {
  mumps->n = order;
  mumps->nnz = entries;
  mumps->irn = rows;
  mumps->jcn = columns;
  mumps->a = values;
  mumps->cntl[0] = threshold;
  return run(mumps, 1);
}

// Returns the number of negative pivots, or MUMPS's error, which is negative.
int factor(DMUMPS_STRUC_C* mumps) {
  int status = run(mumps, 2);
  while ((status == -8 || status == -9) && mumps->icntl[13] < 100000) {
    mumps->icntl[13] *= 2;
    status = run(mumps, 2);
  }
  return status < 0 ? status : mumps->infog[11];
}

void solve(DMUMPS_STRUC_C* mumps, int columns, double* x) {
  mumps->nrhs = columns;
  mumps->lrhs = mumps->n;
  mumps->rhs = x;
  run(mumps, 3);
}
