// A .nl model through ASL, as the callbacks of IPOPT's C interface. The clock is processor time.
#pragma once

#include <IpStdCInterface.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>

#define NO_STDIO1
#include <asl_pfgh.h>

static ASL* asl;
static double sense, evaluation_seconds, most_seconds;
static double* objective_weights;  // Only the first objective counts.
static double started, read_seconds;
static int iterations, hessian_entries;

// There is one thread. The process's clock moves only by ticks once a limit is set on it.
static double now(void) {
  struct timespec time;
  clock_gettime(CLOCK_THREAD_CPUTIME_ID, &time);
  return (double)time.tv_sec + 1e-9 * (double)time.tv_nsec;
}

// Every evaluation lies between an `enter` and a `leave`.
static fint enter(double* x, bool moved) {
  evaluation_seconds -= now();
  fint error = 0;
  if (moved) {
    xunknown();
    xknowne(x, &error);
  }
  return error;
}

static bool leave(fint error) {
  evaluation_seconds += now();
  return error == 0;
}

static bool objective(int n, double* x, bool moved, double* value, void* user) {
  fint error = enter(x, moved);
  *value = n_obj > 0 ? sense * objval(0, x, &error) : 0;
  return leave(error);
}

static bool gradient(int n, double* x, bool moved, double* values, void* user) {
  fint error = enter(x, moved);
  if (n_obj > 0) {
    objgrd(0, x, values, &error);
  } else {
    memset(values, 0, n * sizeof *values);
  }
  for (int i = 0; sense < 0 && i < n; ++i) values[i] = -values[i];
  return leave(error);
}

static bool constraints(int n, double* x, bool moved, int m, double* values, void* user) {
  fint error = enter(x, moved);
  conval(x, values, &error);
  return leave(error);
}

static bool jacobian(int n, double* x, bool moved, int m, int entries, int* rows, int* columns,
                     double* values, void* user) {
  if (values != NULL) {
    fint error = enter(x, moved);
    jacval(x, values, &error);
    return leave(error);
  }
  for (int row = 0; row < m; ++row) {
    for (cgrad* term = Cgrad[row]; term != NULL; term = term->next) {
      rows[term->goff] = row;
      columns[term->goff] = term->varno;
    }
  }
  return true;
}

// IPOPT has always evaluated the functions at x by now, which is what sphes relies on.
static bool hessian(int n, double* x, bool moved, double weight, int m, double* multipliers,
                    bool new_multipliers, int entries, int* rows, int* columns, double* values,
                    void* user) {
  if (values != NULL) {
    fint error = enter(x, moved);
    if (n_obj > 0) objective_weights[0] = sense * weight;
    sphes(values, -1, n_obj > 0 ? objective_weights : NULL, multipliers);
    return leave(error);
  }
  for (int column = 0; column < n; ++column) {
    for (fint k = sputinfo->hcolstarts[column]; k < sputinfo->hcolstarts[column + 1]; ++k) {
      rows[k] = (int)sputinfo->hrownos[k];
      columns[k] = column;
    }
  }
  return true;
}

// The limit is checked here, so that it counts reading and the time in the kernel too.
static bool count(int mode, int iteration, double value, double primal, double dual, double mu,
                  double step, double shift, double dual_length, double primal_length, int trials,
                  void* user) {
  iterations = iteration;
  return now() < most_seconds;
}

static long peak_bytes(void) {
  long kibibytes = 0;
  FILE* status = fopen("/proc/self/status", "r");
  for (char line[256]; status != NULL && fgets(line, sizeof line, status) != NULL;)
    sscanf(line, "VmHWM: %ld", &kibibytes);
  return 1024 * kibibytes;
}

static double* zeros(int size) {
  return calloc(size + 1, sizeof(double));
}

static void read_model(char* path) {
  started = now();
  asl = ASL_alloc(ASL_read_pfgh);
  static SufDecl factors[] = {{"scaling_factor", NULL, ASL_Sufkind_var | ASL_Sufkind_real, 0},
                              {"scaling_factor", NULL, ASL_Sufkind_con | ASL_Sufkind_real, 0},
                              {"scaling_factor", NULL, ASL_Sufkind_obj | ASL_Sufkind_real, 0}};
  suf_declare(factors, 3);
  FILE* file = jac0dim(path, (ftnlen)strlen(path));
  objective_weights = zeros(n_obj);
  X0 = zeros(n_var);
  LUv = zeros(n_var);
  Uvx = zeros(n_var);
  LUrhs = zeros(n_con);
  Urhsx = zeros(n_con);
  cvar = calloc(n_con + 1, sizeof(int));
  pfgh_read(file, ASL_findgroups);
  sense = n_obj > 0 && objtype[0] != 0 ? -1 : 1;
  hesset(1, 0, n_obj > 0, 0, nlc);
  hessian_entries = (int)sphsetup(-1, n_obj > 0, 1, 1);
  read_seconds = now() - started;
}

// Prints a report as tricycle would.
static void report(int code, double value) {
  printf(
      "\n{\"code\": %d, \"objective\": \"%.17g\", \"iterations\": %d, "
      "\"peak_memory_bytes\": %ld, \"seconds\": {\"total\": %g, \"read\": %g, \"evaluation\": "
      "%g}}\n",
      code, sense * value, iterations, peak_bytes(), now() - started, read_seconds,
      evaluation_seconds);
}
