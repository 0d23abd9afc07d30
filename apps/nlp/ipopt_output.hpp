// The log in the layout that IPOPT's clients parse. It says throughout that Tricycle wrote it.
#pragma once

#include <string>

#include "nlp/outcome.hpp"
#include "problem/nlp.hpp"

namespace tricycle::app {

std::string ipopt_banner();
/// The line that names the solver.
std::string ipopt_title();
/// Collective. The counts of variables, constraints and nonzeros.
std::string ipopt_sizes(const detail::Communicator& comm, const detail::Nlp& nlp);
/// Collective. All that follows the last iteration, down to the EXIT line. The remarks come just
/// before that line.
std::string ipopt_summary(const detail::Communicator& comm, const detail::Nlp& nlp,
                          const detail::Point& point, const NlpRun& run,
                          const std::string& remarks);
/// The message of the .sol file.
std::string ipopt_sol_message(const NlpResult& result);
/// The code that IPOPT gives this outcome in the .sol file.
int ipopt_solve_code(const NlpResult& result);

}  // namespace tricycle::app
