/* The optimizer inside the caller's process, with no MPI, for a sparse problem given by callbacks:
 *
 *     minimize f(x)  subject to  x_lower <= x <= x_upper,  g_lower <= g(x) <= g_upper.
 *
 * Variables and constraints may come in any order, since it finds the stages itself. Indices count
 * from 0. Link libtricycle_optimize. No exception leaves these functions. Different solvers may
 * run on different threads at once.
 */
#ifndef TRICYCLE_OPTIMIZE_H
#define TRICYCLE_OPTIMIZE_H

#ifdef __cplusplus
extern "C" {
#endif

/* What the functions below return. */
enum tricycle_nlp_code {
  TRICYCLE_NLP_SUCCESS = 0,
  TRICYCLE_NLP_NOT_SOLVED = 1, /* The result says why, and the point is the last iterate. */
  TRICYCLE_NLP_BAD_INPUT = 2,
  TRICYCLE_NLP_FAILURE = 3,  /* Such as a lack of memory. */
  TRICYCLE_NLP_NO_EFFECT = 4 /* The option is one that only IPOPT has. */
};

/* What a callback returns. */
enum tricycle_nlp_answer {
  TRICYCLE_NLP_GO_ON = 0,
  TRICYCLE_NLP_UNDEFINED = 1, /* The function has no value here, so the solver steps back. */
  TRICYCLE_NLP_STOP = 2       /* The solve ends. If a function said so, none is called again. */
};

typedef struct tricycle_nlp tricycle_nlp;

/* The Hessian is that of objective_factor * f + lambda' g. The other functions get neither. */
typedef struct {
  void* user;
  const double* x;
  double objective_factor;
  const double* lambda;
  double* values; /* To be filled. */
} tricycle_nlp_call;

typedef int (*tricycle_nlp_function)(const tricycle_nlp_call* call);

/* Entries at the same place add up. An entry of the Hessian stands for its mirror image too. */
typedef struct {
  int entries;
  const int* rows;
  const int* columns;
} tricycle_nlp_pattern;

typedef struct {
  int variables, constraints;
  tricycle_nlp_pattern jacobian_pattern, hessian_pattern;
  /* One that would have no values to fill may be NULL. The gradient is dense. */
  tricycle_nlp_function objective, gradient, constraint_values, jacobian, hessian;
  void* user;
  /* Complementarity: of each pair, one side must be at its lower bound or, if it has none, at its
   * upper bound. `sides` has two for each pair. Side i is variable i, and side `variables` + i is
   * constraint i. */
  int pairs;
  const int* sides;
} tricycle_nlp_problem;

/* A size of 1e19 or more is no bound, and neither is a NULL array. */
typedef struct {
  const double *x_lower, *x_upper, *g_lower, *g_upper;
} tricycle_nlp_bounds;

/* At a solution, grad f + J' lambda - z_lower + z_upper = 0. All but x may be NULL. */
typedef struct {
  double *x, *lambda, *z_lower, *z_upper;
  double* g; /* Only written. */
} tricycle_nlp_point;

/* One row of the table of iterations. */
typedef struct {
  void* user;
  int iteration;
  int in_restoration;
  double objective, primal_infeasibility, dual_infeasibility, mu;
  double step_size, hessian_shift, dual_length, primal_length;
  int trials;
} tricycle_nlp_progress;

/* Any of the functions may be NULL. */
typedef struct {
  void* user;
  /* Called at each iterate, from the starting point on. */
  int (*iteration)(const tricycle_nlp_progress* progress);
  /* Asked in each iteration and during long factorizations, so it must be quick. */
  int (*poll)(void* user);
  /* Gets each line that print_level allows, without its end. Nothing else is ever printed. */
  void (*print)(void* user, const char* line);
} tricycle_nlp_monitor;

/* The texts and the list are valid until the next solve. */
typedef struct {
  /* optimal, acceptable, infeasible, diverging, iteration_limit, time_limit, interrupted, failed */
  const char* status;
  int ipopt_status; /* The nearest of IPOPT's ApplicationReturnStatus. */
  double objective, primal_infeasibility, dual_infeasibility, complementarity;
  int iterations, factorizations, stages;
  int objective_calls, gradient_calls, constraint_calls, jacobian_calls, hessian_calls;
  double seconds, evaluation_seconds, linear_algebra_seconds;
  /* The constraints whose gradients depend on those of the others. */
  int dependent_count;
  const int* dependent_constraints;
  /* With pairs: strong, M, C, A, weak or none. Otherwise empty. */
  const char* stationarity;
  /* The last fallback that the linear solver took, or empty. */
  const char* fallback;
} tricycle_nlp_result;

/* Copies the problem's arrays, and finds its stages. Even if it fails, it gives a solver, unless
 * memory is lacking. That one has only a message, and must be destroyed too. */
int tricycle_nlp_create(const tricycle_nlp_problem* problem, tricycle_nlp** solver);
void tricycle_nlp_destroy(tricycle_nlp* solver);

/* Such as ("max_iter", "50"). The names are those of the executable `tricycle`, and so IPOPT's. */
int tricycle_nlp_set_option(tricycle_nlp* solver, const char* name, const char* value);

/* The factors for nlp_scaling_method=user-scaling, which are copied. A NULL array is all ones. */
int tricycle_nlp_set_scaling(tricycle_nlp* solver, double objective, const double* x,
                             const double* g);

/* Starts from `point`, which becomes the last iterate. Its multipliers are used only under
 * warm_start_init_point. The bounds, and the functions' values, may change from solve to solve.
 * `monitor` and `result` may be NULL. After bad input or a failure, nothing has been written. */
int tricycle_nlp_solve(tricycle_nlp* solver, const tricycle_nlp_bounds* bounds,
                       const tricycle_nlp_point* point, const tricycle_nlp_monitor* monitor,
                       tricycle_nlp_result* result);

/* Writes the present iterate. Only the monitor's `iteration` may call it. */
int tricycle_nlp_iterate(tricycle_nlp* solver, const tricycle_nlp_point* point);

/* Why the last call failed or, after a solve, a sentence on its outcome. */
const char* tricycle_nlp_message(const tricycle_nlp* solver);

#ifdef __cplusplus
}
#endif

#endif
