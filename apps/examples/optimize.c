/* A controller on the optimizer's C interface, with no MPI. At each sample it minimizes the sum of
 * x^2 + u^2 over 20 steps of x' = sin x + u, with |u| <= 2, from the last solution. */
#include <math.h>
#include <stdio.h>
#include <tricycle/optimize.h>

/* The states come first, and then the controls. */
enum { STEPS = 20, CONTROLS = STEPS + 1, VARIABLES = CONTROLS + STEPS };
static const double kStep = 0.2;

static int objective(const tricycle_nlp_call* call) {
  call->values[0] = 0;
  for (int v = 0; v < VARIABLES; ++v) call->values[0] += call->x[v] * call->x[v];
  return TRICYCLE_NLP_GO_ON;
}

static int gradient(const tricycle_nlp_call* call) {
  for (int v = 0; v < VARIABLES; ++v) call->values[v] = 2 * call->x[v];
  return TRICYCLE_NLP_GO_ON;
}

static int dynamics(const tricycle_nlp_call* call) {
  const double* x = call->x;
  for (int k = 0; k < STEPS; ++k)
    call->values[k] = x[k] + kStep * (sin(x[k]) + x[CONTROLS + k]) - x[k + 1];
  return TRICYCLE_NLP_GO_ON;
}

static int jacobian(const tricycle_nlp_call* call) {
  for (int k = 0; k < STEPS; ++k) {
    call->values[3 * k] = 1 + kStep * cos(call->x[k]);
    call->values[3 * k + 1] = kStep;
    call->values[3 * k + 2] = -1;
  }
  return TRICYCLE_NLP_GO_ON;
}

static int hessian(const tricycle_nlp_call* call) {
  for (int v = 0; v < VARIABLES; ++v) call->values[v] = 2 * call->objective_factor;
  for (int k = 0; k < STEPS; ++k) call->values[k] -= call->lambda[k] * kStep * sin(call->x[k]);
  return TRICYCLE_NLP_GO_ON;
}

int main(void) {
  int rows[3 * STEPS], columns[3 * STEPS], diagonal[VARIABLES];
  double lower[VARIABLES], upper[VARIABLES], zeros[STEPS] = {0};
  for (int k = 0; k < STEPS; ++k) {
    rows[3 * k] = rows[3 * k + 1] = rows[3 * k + 2] = k;
    columns[3 * k] = k;
    columns[3 * k + 1] = CONTROLS + k;
    columns[3 * k + 2] = k + 1;
  }
  for (int v = 0; v < VARIABLES; ++v) {
    diagonal[v] = v;
    upper[v] = v < CONTROLS ? INFINITY : 2;
    lower[v] = -upper[v];
  }
  const tricycle_nlp_problem problem = {.variables = VARIABLES,
                                        .constraints = STEPS,
                                        .jacobian_pattern = {3 * STEPS, rows, columns},
                                        .hessian_pattern = {VARIABLES, diagonal, diagonal},
                                        .objective = objective,
                                        .gradient = gradient,
                                        .constraint_values = dynamics,
                                        .jacobian = jacobian,
                                        .hessian = hessian};
  tricycle_nlp* solver = NULL;
  int code = tricycle_nlp_create(&problem, &solver);
  if (code == TRICYCLE_NLP_SUCCESS) code = tricycle_nlp_set_option(solver, "mu_init", "1e-3");

  double x[VARIABLES] = {0}, state = 1.5;
  const tricycle_nlp_bounds bounds = {lower, upper, zeros, zeros};
  const tricycle_nlp_point point = {.x = x};
  for (int sample = 0; sample < 60 && code == TRICYCLE_NLP_SUCCESS; ++sample) {
    lower[0] = upper[0] = state;
    code = tricycle_nlp_solve(solver, &bounds, &point, NULL, NULL);
    state = x[1];
  }
  printf("%s; the state has gone from 1.5 to %.4f\n", tricycle_nlp_message(solver), fabs(state));
  tricycle_nlp_destroy(solver);
  return code;
}
