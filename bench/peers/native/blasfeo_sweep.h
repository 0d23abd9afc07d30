/* What the shared library made from blasfeo_sweep.c exports, under the name `sweep_functions`. */
#pragma once

struct Sweep;

struct SweepFunctions {
  /* For a block Cholesky factorization if `cholesky` is nonzero, and otherwise for block LU. */
  struct Sweep* (*create)(int order, int stages, int cholesky);
  /* Each band holds its blocks one after another, stored by columns. Cholesky ignores `above`. */
  void (*factor)(struct Sweep*, const double* diagonal, const double* below, const double* above);
  /* The right-hand sides are stored one after another. */
  void (*solve)(struct Sweep*, const double* b, double* x, int columns);
  void (*destroy)(struct Sweep*);
};
