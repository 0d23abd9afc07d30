// A homotopy on IPOPT for a .nl file with complementarity, for bench/peers/ipopt.py. Each product
// of a pair gets a bound, which falls from 1 by tenths until every product is within 1e-6. Each
// solve starts at the last one's point. A pair must be of a linear row and a variable with a lower
// bound, as Pyomo writes it.
// Usage: ipopt_homotopy MODEL.nl OPTION_FILE MOST_SECONDS
#include <math.h>

#include "asl_callbacks.h"

// A pair's product is (x[variable] - its lower bound) * (the body of its row).
static struct Pair {
  int row, variable;
  double constant;  // Of the body.
} * pairs;
static int pair_terms;

static double gap(const double* x, int k) {
  return x[pairs[k].variable] - LUv[pairs[k].variable];
}

static double body(const double* x, int k) {
  double sum = pairs[k].constant;
  for (cgrad* term = Cgrad[pairs[k].row]; term != NULL; term = term->next)
    sum += term->coef * x[term->varno];
  return sum;
}

static bool find_pairs(void) {
  pairs = calloc(n_cc + 1, sizeof *pairs);
  for (int row = 0, k = 0; row < n_con; ++row) {
    if (cvar[row] == 0) continue;
    if (row < nlc || Urhsx[row] < Infinity) return false;
    pairs[k] = (struct Pair){row, cvar[row] - 1, 0};
    pairs[k].constant = conival(row, X0, NULL) - LUrhs[row] - body(X0, k);
    ++k;
    for (cgrad* term = Cgrad[row]; term != NULL; term = term->next) ++pair_terms;
  }
  return true;
}

static bool relaxed_constraints(int n, double* x, bool moved, int m, double* values, void* user) {
  for (int k = 0; k < n_cc; ++k) values[n_con + k] = gap(x, k) * body(x, k);
  return constraints(n, x, moved, n_con, values, user);
}

static bool relaxed_jacobian(int n, double* x, bool moved, int m, int entries, int* rows,
                             int* columns, double* values, void* user) {
  for (int k = 0, e = nzc; k < n_cc; ++k) {
    // The pair's own variable comes after the terms of the body.
    for (cgrad* term = Cgrad[pairs[k].row];; term = term->next) {
      if (values != NULL) {
        values[e++] = term != NULL ? term->coef * gap(x, k) : body(x, k);
      } else {
        rows[e] = n_con + k;
        columns[e++] = term != NULL ? term->varno : pairs[k].variable;
      }
      if (term == NULL) break;
    }
  }
  return jacobian(n, x, moved, n_con, nzc, rows, columns, values, user);
}

static bool relaxed_hessian(int n, double* x, bool moved, double weight, int m, double* multipliers,
                            bool new_multipliers, int entries, int* rows, int* columns,
                            double* values, void* user) {
  for (int k = 0, e = hessian_entries; k < n_cc; ++k) {
    for (cgrad* term = Cgrad[pairs[k].row]; term != NULL; term = term->next, ++e) {
      if (values != NULL) {
        values[e] =
            multipliers[n_con + k] * term->coef * (term->varno == pairs[k].variable ? 2 : 1);
      } else {
        rows[e] = pairs[k].variable;
        columns[e] = term->varno;
      }
    }
  }
  return hessian(n, x, moved, weight, n_con, multipliers, new_multipliers, hessian_entries, rows,
                 columns, values, user);
}

static int solve(double bound, char* option_file, double* value) {
  const int m = n_con + n_cc;
  double* lower = zeros(m);
  double* upper = zeros(m);
  for (int row = 0; row < m; ++row) {
    lower[row] = row < n_con ? LUrhs[row] : -Infinity;
    upper[row] = row < n_con ? Urhsx[row] : bound;
  }
  IpoptProblem problem = CreateIpoptProblem(
      n_var, LUv, Uvx, m, lower, upper, nzc + n_cc + pair_terms, hessian_entries + pair_terms, 0,
      objective, relaxed_constraints, gradient, relaxed_jacobian, relaxed_hessian);
  AddIpoptStrOption(problem, "option_file_name", option_file);
  SetIntermediateCallback(problem, count);
  const int before = iterations;
  iterations = 0;
  const int status = IpoptSolve(problem, X0, NULL, value, NULL, NULL, NULL, NULL);
  iterations += before;
  FreeIpoptProblem(problem);
  free(lower);
  free(upper);
  return status;
}

int main(int argc, char** argv) {
  if (argc != 4) return 2;
  most_seconds = atof(argv[3]);
  read_model(argv[1]);
  if (!find_pairs()) {
    fprintf(stderr, "%s: a pair is not of a linear row and a lower bound\n", argv[1]);
    return 2;
  }
  double value = 0;
  for (int round = 0;; ++round) {
    const int status = solve(pow(0.1, round), argv[2], &value);
    double product = 0;
    for (int k = 0; k < n_cc; ++k) product = fmax(product, gap(X0, k) * body(X0, k));
    // IPOPT widens the bound on a product by 1e-8, as it does every bound.
    const bool closed = product <= 1e-6 + 2e-8;
    if (closed || round == 9 || status == User_Requested_Stop) {
      report(closed || status > Solved_To_Acceptable_Level ? status : Restoration_Failed, value);
      return 0;
    }
  }
}
