#include "nlp/ipopt_output.hpp"

#include <array>
#include <cmath>
#include <ctime>
#include <iomanip>

#include "ampl/sol_file.hpp"
#include "core/text.hpp"
#include "model/ipopt_options.hpp"
#include "tricycle/environment.hpp"

namespace tricycle::app {
namespace {

using detail::concat;
using detail::count;

/// IPOPT words an outcome in one way on its EXIT line, and in another in the .sol file.
struct Wording {
  const char* exit;
  const char* sol;
};

Wording wording_of(const NlpResult& result) {
  switch (ipopt_solve_code(result)) {
    case 0:
      return {"Optimal Solution Found.", "Optimal Solution Found"};
    case 1:
      return {"Solved To Acceptable Level.", "Solved To Acceptable Level."};
    case 200:
      return {"Converged to a point of local infeasibility. Problem may be infeasible.",
              "Converged to a locally infeasible point. Problem may be infeasible."};
    case 300:
      return {"Iterates diverging; problem might be unbounded.",
              "Iterates diverging; problem might be unbounded."};
    case 400:
      return {"Maximum Number of Iterations Exceeded.", "Maximum Number of Iterations Exceeded."};
    case 401:
      return {"Maximum CPU time exceeded.", "Maximum CPU Time Exceeded."};
    case 402:
      return {"Maximum wallclock time exceeded.", "Maximum Wallclock Time Exceeded."};
    case 403:
      return {"Stopping optimization at current point as requested by user.",
              "User requested stop."};
    case 500:
      return {"Search Direction is becoming Too Small.", "Search Direction becomes Too Small."};
    case 501:
      return {"Restoration Failed!", "Restoration Phase Failed."};
    case 550:
      return {"Invalid number in NLP function or derivative detected.",
              "Invalid number in NLP function or derivative detected."};
    default:
      return {"Error in step computation!", "Error in step computation."};
  }
}

bool is_equality(const detail::Items& items, int i) {
  return items.lower[i] == items.upper[i];
}

/// How many items this rank owns whose bounds are equal, or else differ.
Index owned(const detail::Items& items, bool equal) {
  Index sum = 0;
  for (int i = 0; i < items.size(); ++i)
    sum += items.owned[i] != 0 && is_equality(items, i) == equal ? 1 : 0;
  return sum;
}

std::string count_line(std::string label, Index value) {
  label.resize(52, '.');
  return concat(label, ":", std::setw(9), value, "\n");
}

std::string figure_line(std::string label, double scaled, double unscaled) {
  label.resize(24, '.');
  return concat(label, ":", std::scientific, std::setprecision(16), std::setw(25), scaled, " ",
                std::setw(25), unscaled, "\n");
}

template <class Value>
std::string total_line(std::string label, Value value) {
  label.resize(53, ' ');
  return concat(label, "= ", std::fixed, value, "\n");
}

}  // namespace

int ipopt_solve_code(const NlpResult& result) {
  if (result.status != Status::failed) return detail::solve_code(result);
  // IPOPT has no general failure, so this is the nearest of its kinds.
  if (result.cause == Cause::small_steps) return 500;
  if (result.cause == Cause::restoration) return 501;
  if (result.cause == Cause::not_finite) return 550;
  return 502;
}

std::string ipopt_banner() {
  const std::string rule(78, '*');
  return concat("\n", rule,
                "\nThis program is Tricycle, not Ipopt. It takes Ipopt's options, and lays out its"
                "\noutput as Ipopt does, so that programs written for Ipopt can read it.\n",
                rule, "\n\n");
}

std::string ipopt_title() {
  return concat("This is Tricycle ", version(), " in the place of Ipopt version ",
                detail::kIpoptVersion, ", running with linear solver tricycle.\n\n");
}

std::string ipopt_sizes(const detail::Communicator& comm, const detail::Nlp& nlp) {
  const detail::Nlp::Shape& shape = nlp.shape();
  // As in IPOPT, fixed variables do not count.
  const auto is_free = [&](int v) { return !is_equality(shape.variables, v); };
  std::array<Index, 2> jacobian{};
  for (const auto [row, column] : shape.jacobian)
    jacobian[is_equality(shape.constraints, row) ? 0 : 1] += is_free(column) ? 1 : 0;
  const Index hessian = std::ranges::count_if(shape.hessian, [&](const auto& entry) {
    return is_free(entry.row) && is_free(entry.column);
  });
  std::string text;
  const auto add = [&](const char* label, Index own) { text += count_line(label, comm.sum(own)); };
  add("Number of nonzeros in equality constraint Jacobian", jacobian[0]);
  add("Number of nonzeros in inequality constraint Jacobian", jacobian[1]);
  add("Number of nonzeros in Lagrangian Hessian", hessian);
  text += "\n";
  add("Total number of variables", owned(shape.variables, false));
  add("Total number of equality constraints", owned(shape.constraints, true));
  add("Total number of inequality constraints", owned(shape.constraints, false));
  return text + "\n";
}

std::string ipopt_summary(const detail::Communicator& comm, const detail::Nlp& nlp,
                          const detail::Point& point, const NlpRun& run,
                          const std::string& remarks) {
  const NlpResult& result = run.result;
  const detail::Items& variables = nlp.shape().variables;
  double outside = 0;
  for (int v = 0; v < count(point.x); ++v)
    outside = std::max({outside, variables.lower[v] - point.x[v], point.x[v] - variables.upper[v]});
  outside = comm.max(outside);

  const NlpResult::Scaled& scaled = result.scaled;
  std::string text = concat("\nNumber of Iterations....: ", result.iterations, "\n\n",
                            std::setw(43), "(scaled)", std::setw(27), "(unscaled)", "\n");
  text += figure_line("Objective", scaled.objective, result.objective);
  text += figure_line("Dual infeasibility", scaled.dual_infeasibility, result.dual_infeasibility);
  text +=
      figure_line("Constraint violation", scaled.primal_infeasibility, result.primal_infeasibility);
  text += figure_line("Variable bound violation", outside, outside);
  text += figure_line("Complementarity", scaled.complementarity, result.complementarity_error);
  text += figure_line("Overall NLP error", scaled.error,
                      std::max({result.dual_infeasibility, result.primal_infeasibility,
                                result.complementarity_error}));

  // Equalities and inequalities are evaluated together.
  const int equalities = comm.any(owned(nlp.shape().constraints, true) > 0) ? 1 : 0;
  const int inequalities = comm.any(owned(nlp.shape().constraints, false) > 0) ? 1 : 0;
  const NlpResult::Evaluations& calls = result.evaluations;
  text += "\n\n";
  for (const auto& [what, times] :
       {std::pair{"objective function", calls.objective},
        {"objective gradient", calls.gradient},
        {"equality constraint", equalities * calls.constraints},
        {"inequality constraint", inequalities * calls.constraints},
        {"equality constraint Jacobian", equalities * calls.jacobian},
        {"inequality constraint Jacobian", inequalities * calls.jacobian},
        {"Lagrangian Hessian", calls.hessian}})
    text += total_line(concat("Number of ", what, " evaluations"), times);

  // Pyomo's parmest and IDAES still read the two lines of IPOPT 3.13. Our clock for evaluation is
  // the wall clock, so the processor time is divided in the same proportion.
  const double processor = static_cast<double>(std::clock()) / CLOCKS_PER_SEC;
  const double part = result.seconds.evaluation / std::max(result.seconds.total, 1e-9);
  text += total_line("Total CPU secs in IPOPT (w/o function evaluations)", (1 - part) * processor);
  text += total_line("Total CPU secs in NLP function evaluations", part * processor);
  text += total_line("Total seconds in IPOPT", result.seconds.total);

  // Pyomo takes any line that starts with a number for an iteration, hence the name in front.
  text += "\n";
  std::istringstream own(remarks + summary_of(run));
  for (std::string line; std::getline(own, line);) text += "Tricycle: " + line + "\n";
  return concat(text, "\nEXIT: ", wording_of(result).exit, "\n");
}

std::string ipopt_sol_message(const NlpResult& result) {
  return concat("Ipopt ", detail::kIpoptVersion, ": ", wording_of(result).sol, " (Tricycle ",
                version(), " in its place: ", result.message, ")");
}

}  // namespace tricycle::app
