// IPOPT on a .nl file through ASL, for bench/peers/ipopt.py.
// Usage: ipopt_asl MODEL.nl OPTION_FILE MOST_SECONDS
#include "asl_callbacks.h"

// The suffix scaling_factor on `count` items of one kind, with 1 for those that lack it.
static double* scaling_factors(int kind, int count) {
  const double* given = suf_get("scaling_factor", kind)->u.r;
  double* factors = zeros(count);
  for (int k = 0; k < count; ++k) factors[k] = given != NULL && given[k] != 0 ? given[k] : 1;
  return factors;
}

int main(int argc, char** argv) {
  if (argc != 4) return 2;
  most_seconds = atof(argv[3]);
  read_model(argv[1]);
  IpoptProblem problem =
      CreateIpoptProblem(n_var, LUv, Uvx, n_con, LUrhs, Urhsx, nzc, hessian_entries, 0, objective,
                         constraints, gradient, jacobian, hessian);
  AddIpoptStrOption(problem, "option_file_name", argv[2]);
  // IPOPT uses these only with nlp_scaling_method=user-scaling.
  SetIpoptProblemScaling(problem, n_obj > 0 ? *scaling_factors(ASL_Sufkind_obj, 1) : 1,
                         scaling_factors(ASL_Sufkind_var, n_var),
                         scaling_factors(ASL_Sufkind_con, n_con));
  SetIntermediateCallback(problem, count);
  double value = 0;
  const int status = IpoptSolve(problem, X0, NULL, &value, NULL, NULL, NULL, NULL);
  report(status, value);
  return 0;
}
