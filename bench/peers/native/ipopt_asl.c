// IPOPT on a .nl file through ASL, for bench/peers/ipopt.py.
// Usage: ipopt_asl MODEL.nl OPTION_FILE MOST_SECONDS
#include "asl_callbacks.h"

int main(int argc, char** argv) {
  if (argc != 4) return 2;
  most_seconds = atof(argv[3]);
  read_model(argv[1]);
  IpoptProblem problem =
      CreateIpoptProblem(n_var, LUv, Uvx, n_con, LUrhs, Urhsx, nzc, hessian_entries, 0, objective,
                         constraints, gradient, jacobian, hessian);
  AddIpoptStrOption(problem, "option_file_name", argv[2]);
  SetIntermediateCallback(problem, count);
  double value = 0;
  const int status = IpoptSolve(problem, X0, NULL, &value, NULL, NULL, NULL, NULL);
  report(status, value);
  return 0;
}
