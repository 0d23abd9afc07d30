#include "nlp/run.hpp"

#include <csignal>
#include <iostream>
#include <optional>

#include "ampl/load_model.hpp"
#include "ampl/sol_file.hpp"
#include "common/program.hpp"
#include "common/summary.hpp"
#include "io/output_file.hpp"
#include "model/strategy.hpp"
#include "nlp/halting_nlp.hpp"
#include "nlp/ipopt_output.hpp"
#include "nlp/log.hpp"
#include "solver/solver_options.hpp"
#include "tricycle/environment.hpp"

namespace tricycle::app {
namespace {

using detail::concat;

volatile std::sig_atomic_t interrupted = 0;

/// The first Ctrl-C ends the solve after its iteration, and the second ends the process. mpirun and
/// batch systems send SIGTERM.
void catch_interrupts() {
  for (const int signal : {SIGINT, SIGTERM}) {
    struct sigaction action {};
    action.sa_handler = [](int) { interrupted = 1; };
    action.sa_flags = SA_RESTART | (signal == SIGINT ? SA_RESETHAND : 0);
    sigaction(signal, &action, nullptr);
  }
}

/// Empty if no .sol file is wanted.
std::string sol_path(const NlpArguments& arguments) {
  if (!arguments.named_sol.empty()) return arguments.named_sol;
  return arguments.from_ampl || arguments.wantsol % 2 == 1 ? arguments.stub + ".sol" : "";
}

/// Collective. All that comes before the iterations.
std::string heading(const Communicator& comm, const NlpArguments& arguments,
                    const detail::LoadedModel& loaded) {
  const detail::NlSummary& model = loaded.summary;
  std::string text = concat("Tricycle ", version(), " on ", comm.size(),
                            comm.size() == 1 ? " rank: " : " ranks: ", model.variables,
                            " variables, ", model.constraints,
                            " constraints\nStages: ", loaded.stages, " (", loaded.reason, ")\n");
  text += option_lines(arguments) + "\n";
  if (arguments.style == OutputStyle::tricycle) return text;
  return concat(arguments.suppress_banner ? "" : ipopt_banner(), ipopt_title(),
                ipopt_sizes(comm, *loaded.nlp), text);
}

std::string timing_lines(const NlpRun& run, double setup_seconds) {
  const NlpResult::Seconds& seconds = run.result.seconds;
  Summary table;
  table.line("reading", duration(run.read_seconds));
  table.line("set-up", duration(setup_seconds));
  table.line("evaluation", duration(seconds.evaluation));
  table.line("linear algebra", duration(seconds.linear_algebra));
  table.line("the rest", duration(std::max(0.0, seconds.total - run.read_seconds - setup_seconds -
                                                    seconds.evaluation - seconds.linear_algebra)));
  return concat("Timing Statistics:\n", table.text);
}

detail::SolLayout sol_layout(const NlpArguments& arguments, const NlpRun& run) {
  const NlpResult& result = run.result;
  const bool as_ipopt = arguments.style == OutputStyle::ipopt;
  std::string message =
      as_ipopt ? ipopt_sol_message(result) : concat("Tricycle ", version(), ": ", result.message);
  for (const std::string& warning : run.warnings) message += ". Warning: " + warning;
  return {message, as_ipopt ? ipopt_solve_code(result) : detail::solve_code(result), as_ipopt,
          arguments.from_ampl || arguments.named_sol.empty()};
}

}  // namespace

int run_model(const Communicator& comm, const std::string& program,
              const std::vector<std::string>& words) {
  catch_interrupts();
  const bool is_first = comm.rank() == 0;
  NlpArguments arguments;
  std::string sol;
  std::optional<Log> log;
  comm.together([&] {
    arguments = NlpArguments::parse(program, words);
    sol = sol_path(arguments);
    std::vector<std::string> inputs = arguments.files_read;
    inputs.insert(inputs.end(), {arguments.model, arguments.option_file});
    if (is_first) detail::require_outputs({sol, arguments.report, arguments.output_file}, inputs);
    log.emplace(arguments, is_first);
  });
  if (is_first && arguments.ranks > 1 && arguments.ranks != comm.size()) {
    std::cerr << "tricycle: ranks=" << arguments.ranks << " has no effect, since a launcher has "
              << "already started " << comm.size() << std::endl;
  }
  const int threads = arguments.options.kkt.threads;
  if (const int cores = detail::fewest_cores(comm, threads); cores < threads && is_first)
    std::cerr << "tricycle: " << detail::shortage_of_cores(cores, threads) << std::endl;
  NlpOptions options = arguments.options;
  options.print_level = log->level();
  options.log = [&](const std::string& line) { log->take(line); };
  options.interrupted = [] { return interrupted != 0; };

  NlpRun run;
  detail::LoadedModel loaded;
  const double load_seconds = timed(comm, [&] {
    loaded = detail::load_model(comm, arguments.model, arguments.stub,
                                {arguments.evaluator, arguments.relax_integrality,
                                 arguments.lower_infinity, arguments.upper_infinity});
    if (is_first && !loaded.warning.empty())
      std::cerr << "tricycle: " << loaded.warning << std::endl;
    log->print(Log::kSummary, heading(comm, arguments, loaded));
  });
  run.read_seconds = std::min(loaded.read_seconds, load_seconds);
  const double setup_seconds = load_seconds - run.read_seconds;
  const detail::NlSummary& model = loaded.summary;
  detail::AmplNlp* const nlp = loaded.nlp.get();

  std::optional<HaltingNlp> halting;
  detail::Nlp* problem = nlp;
  if (arguments.halt_on_error) problem = &halting.emplace(problem);
  detail::SolveCache cache;
  detail::Point point = nlp->start();
  run.result = detail::solve_model(comm, *problem, nlp->complements(), options, cache, point);
  run.result.seconds.total += run.read_seconds + setup_seconds;
  run.variables = model.variables;
  run.constraints = model.constraints;
  run.by_asl = arguments.evaluator == detail::NlReading::Evaluator::asl;
  run.ranks = comm.size();
  run.peak_bytes = comm.sum(peak_resident_bytes());
  run.ignored_options = arguments.ignored;
  run.relaxed_integers = model.integer_variables;
  run.warnings = loaded.omissions;

  const std::string timing = arguments.print_timing ? timing_lines(run, setup_seconds) : "";
  log->print(Log::kSummary,
             arguments.style == OutputStyle::ipopt
                 ? ipopt_summary(comm, *nlp, point, run, log->remarks() + timing)
                 : concat("\n", summary_of(run), timing.empty() ? "" : "\n", timing));
  if (!sol.empty()) point = nlp->gather(comm, point);
  comm.together([&] {
    if (!is_first) return;
    if (!sol.empty()) detail::write_sol_file(sol, model, point, sol_layout(arguments, run));
    if (!arguments.report.empty()) detail::write_file(arguments.report, json_of(run));
    log->finish();
  });
  const bool for_a_client = arguments.from_ampl || !arguments.named_sol.empty();
  return for_a_client || run.result.solved() ? kSolved : kNotSolved;
}

}  // namespace tricycle::app
