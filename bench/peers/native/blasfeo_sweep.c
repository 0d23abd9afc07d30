/* The block sweeps of dense_blocks/openblas_sweep.cpp, on BLASFEO. Blocks and right-hand sides are
 * packed into BLASFEO's panel layout within each call, and solutions unpacked. */
#include "blasfeo_sweep.h"

#include <blasfeo.h>
#include <stdlib.h>
#include <string.h>

typedef struct blasfeo_dmat Matrix;

/* Matrices of one shape in one piece of memory. */
typedef struct {
  Matrix* at;
  char* memory;
} Band;

struct Sweep {
  int order, stages, cholesky;
  /* The factored diagonal blocks, and the blocks beside them. */
  Band diagonal, below, above;
  int* pivots;
  /* A packed part of the right-hand sides for each stage, kept from one solve to the next. */
  Band parts;
  int columns;
};

static void* allocate(size_t bytes) {
  void* memory = aligned_alloc(64, (bytes + 63) / 64 * 64);
  if (!memory) abort();
  return memset(memory, 0, bytes);
}

static Band make_band(int count, int rows, int columns) {
  const size_t bytes = (blasfeo_memsize_dmat(rows, columns) + 63) / 64 * 64;
  const Band band = {allocate(count * sizeof(Matrix)), allocate(count * bytes)};
  for (int i = 0; i < count; ++i) {
    blasfeo_create_dmat(rows, columns, &band.at[i], band.memory + i * bytes);
  }
  return band;
}

static void free_band(Band band) {
  free(band.at);
  free(band.memory);
}

static struct Sweep* create(int order, int stages, int cholesky) {
  struct Sweep* sweep = allocate(sizeof *sweep);
  *sweep = (struct Sweep){.order = order, .stages = stages, .cholesky = cholesky};
  sweep->diagonal = make_band(stages, order, order);
  sweep->below = make_band(stages, order, order);
  if (!cholesky) {
    sweep->above = make_band(stages, order, order);
    sweep->pivots = allocate(sizeof(int) * order * stages);
  }
  return sweep;
}

static void destroy(struct Sweep* sweep) {
  free_band(sweep->diagonal);
  free_band(sweep->below);
  free_band(sweep->above);
  free_band(sweep->parts);
  free(sweep->pivots);
  free(sweep);
}

static void pack(int n, const double* band, int i, Matrix* packed) {
  blasfeo_pack_dmat(n, n, (double*)band + (size_t)i * n * n, n, &packed[i], 0, 0);
}

/* Y -= A X, where A has order n. */
static void subtract_product(int n, int columns, Matrix* a, Matrix* x, Matrix* y) {
  blasfeo_dgemm_nn(n, columns, n, -1, a, 0, 0, x, 0, 0, 1, y, 0, 0, y, 0, 0);
}

/* X = S^-1 X, by the LU factors of stage i. */
static void divide_by_lu(struct Sweep* sweep, int i, int columns, Matrix* x) {
  const int n = sweep->order;
  Matrix* lu = &sweep->diagonal.at[i];
  blasfeo_drowpe(n, sweep->pivots + i * n, x);
  blasfeo_dtrsm_llnu(n, columns, 1, lu, 0, 0, x, 0, 0, x, 0, 0);
  blasfeo_dtrsm_lunn(n, columns, 1, lu, 0, 0, x, 0, 0, x, 0, 0);
}

static void factor_cholesky(struct Sweep* sweep, const double* diagonal, const double* below) {
  const int n = sweep->order;
  Matrix *l = sweep->diagonal.at, *w = sweep->below.at;
  for (int i = 0; i < sweep->stages; ++i) {
    pack(n, diagonal, i, l);
    if (i > 0) {
      blasfeo_dsyrk_ln(n, n, -1, &w[i - 1], 0, 0, &w[i - 1], 0, 0, 1, &l[i], 0, 0, &l[i], 0, 0);
    }
    blasfeo_dpotrf_l(n, &l[i], 0, 0, &l[i], 0, 0);
    if (i + 1 == sweep->stages) break;
    pack(n, below, i, w);
    blasfeo_dtrsm_rltn(n, n, 1, &l[i], 0, 0, &w[i], 0, 0, &w[i], 0, 0);
  }
}

static void factor(struct Sweep* sweep, const double* diagonal, const double* below,
                   const double* above) {
  if (sweep->cholesky) {
    factor_cholesky(sweep, diagonal, below);
    return;
  }
  const int n = sweep->order;
  Matrix *s = sweep->diagonal.at, *b = sweep->below.at, *w = sweep->above.at;
  for (int i = 0; i < sweep->stages; ++i) {
    pack(n, diagonal, i, s);
    if (i > 0) {
      pack(n, below, i - 1, b);
      subtract_product(n, n, &b[i - 1], &w[i - 1], &s[i]);
    }
    blasfeo_dgetrf_rp(n, n, &s[i], 0, 0, &s[i], 0, 0, sweep->pivots + i * n);
    if (i + 1 == sweep->stages) break;
    pack(n, above, i, w);
    divide_by_lu(sweep, i, n, &w[i]);
  }
}

/* A vector of BLASFEO's is a plain array, so one right-hand side is solved in place. */
static void solve_one(struct Sweep* sweep, double* values) {
  const int n = sweep->order, last = sweep->stages - 1;
  Matrix *d = sweep->diagonal.at, *below = sweep->below.at, *above = sweep->above.at;
  struct blasfeo_dvec vector, *x = &vector;
  blasfeo_create_dvec(n * sweep->stages, x, values);
  for (int i = 0, at = 0; i <= last; ++i, at += n) {
    if (i > 0) blasfeo_dgemv_n(n, n, -1, &below[i - 1], 0, 0, x, at - n, 1, x, at, x, at);
    if (sweep->cholesky) {
      blasfeo_dtrsv_lnn(n, &d[i], 0, 0, x, at, x, at);
    } else {
      blasfeo_dvecpe(n, sweep->pivots + at, x, at);
      blasfeo_dtrsv_lnu(n, &d[i], 0, 0, x, at, x, at);
      blasfeo_dtrsv_unn(n, &d[i], 0, 0, x, at, x, at);
    }
  }
  for (int i = last, at = last * n; i >= 0; --i, at -= n) {
    if (sweep->cholesky) {
      if (i < last) blasfeo_dgemv_t(n, n, -1, &below[i], 0, 0, x, at + n, 1, x, at, x, at);
      blasfeo_dtrsv_ltn(n, &d[i], 0, 0, x, at, x, at);
    } else if (i < last) {
      blasfeo_dgemv_n(n, n, -1, &above[i], 0, 0, x, at + n, 1, x, at, x, at);
    }
  }
}

/* Works on the transposed right-hand sides, since BLASFEO's fast triangular solves with both L and
 * L^T are those that divide from the right. */
static void solve_many_by_cholesky(struct Sweep* sweep, const double* b, double* x, int m) {
  const int n = sweep->order, rows = n * sweep->stages, last = sweep->stages - 1;
  Matrix *l = sweep->diagonal.at, *w = sweep->below.at, *y = sweep->parts.at;
  for (int i = 0; i <= last; ++i) {
    blasfeo_pack_tran_dmat(n, m, (double*)b + i * n, rows, &y[i], 0, 0);
    if (i > 0) {
      blasfeo_dgemm_nt(m, n, n, -1, &y[i - 1], 0, 0, &w[i - 1], 0, 0, 1, &y[i], 0, 0, &y[i], 0, 0);
    }
    blasfeo_dtrsm_rltn(m, n, 1, &l[i], 0, 0, &y[i], 0, 0, &y[i], 0, 0);
  }
  for (int i = last; i >= 0; --i) {
    if (i < last) {
      blasfeo_dgemm_nn(m, n, n, -1, &y[i + 1], 0, 0, &w[i], 0, 0, 1, &y[i], 0, 0, &y[i], 0, 0);
    }
    blasfeo_dtrsm_rlnn(m, n, 1, &l[i], 0, 0, &y[i], 0, 0, &y[i], 0, 0);
    blasfeo_unpack_tran_dmat(m, n, &y[i], 0, 0, x + i * n, rows);
  }
}

static void solve_many_by_lu(struct Sweep* sweep, const double* b, double* x, int m) {
  const int n = sweep->order, rows = n * sweep->stages, last = sweep->stages - 1;
  Matrix* y = sweep->parts.at;
  for (int i = 0; i <= last; ++i) {
    blasfeo_pack_dmat(n, m, (double*)b + i * n, rows, &y[i], 0, 0);
    if (i > 0) subtract_product(n, m, &sweep->below.at[i - 1], &y[i - 1], &y[i]);
    divide_by_lu(sweep, i, m, &y[i]);
  }
  for (int i = last; i >= 0; --i) {
    if (i < last) subtract_product(n, m, &sweep->above.at[i], &y[i + 1], &y[i]);
    blasfeo_unpack_dmat(n, m, &y[i], 0, 0, x + i * n, rows);
  }
}

static void solve(struct Sweep* sweep, const double* b, double* x, int columns) {
  const int n = sweep->order;
  if (columns == 1) {
    solve_one(sweep, memcpy(x, b, sizeof(double) * n * sweep->stages));
    return;
  }
  if (columns != sweep->columns) {
    free_band(sweep->parts);
    sweep->parts = sweep->cholesky ? make_band(sweep->stages, columns, n)
                                   : make_band(sweep->stages, n, columns);
    sweep->columns = columns;
  }
  (sweep->cholesky ? solve_many_by_cholesky : solve_many_by_lu)(sweep, b, x, columns);
}

const struct SweepFunctions sweep_functions = {create, factor, solve, destroy};
