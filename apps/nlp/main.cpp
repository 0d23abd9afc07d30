// tricycle: solves a model from AMPL, Pyomo or JuMP.
#include <unistd.h>

#include <csignal>
#include <cstdlib>
#include <filesystem>
#include <iostream>
#include <optional>

#include "ampl/ampl_nlp.hpp"
#include "ampl/sol_file.hpp"
#include "common/program.hpp"
#include "core/text.hpp"
#include "io/output_file.hpp"
#include "model/solve_model.hpp"
#include "nlp/arguments.hpp"
#include "nlp/outcome.hpp"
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

/// Modelling tools start one process. With ranks=P it replaces itself by mpirun.
void relaunch_if_asked(const CommandLine& command, int argc, char** argv) {
  int ranks = 1;
  try {
    ranks = NlpArguments::parse(command.ours).ranks;
  } catch (const Error&) {
    return;  // It is met again, and reported, once MPI runs.
  }
  if (ranks == 1 || is_launched()) return;
  // A launcher that sets none of the variables we know would otherwise be started without end.
  if (std::getenv("TRICYCLE_RELAUNCHED") != nullptr) return;
  setenv("TRICYCLE_RELAUNCHED", "1", 1);
  // Jobs that start together race for Open MPI's scratch folder, unless each has its own.
  std::error_code none;
  const auto scratch = std::filesystem::temp_directory_path(none) / concat("tricycle.", getpid());
  if (!none) setenv("OMPI_MCA_orte_top_session_dir", scratch.c_str(), 0);
  std::vector<std::string> words{
      "sh", "-c", concat("exec ${TRICYCLE_MPIRUN:-mpirun} -n ", ranks, " \"$@\""), "tricycle"};
  words.insert(words.end(), argv, argv + argc);
  std::vector<char*> pointers;
  pointers.reserve(words.size() + 1);
  for (std::string& word : words) pointers.push_back(word.data());
  pointers.push_back(nullptr);
  execv("/bin/sh", pointers.data());
}

int run_model(const Communicator& comm, const std::vector<std::string>& words) {
  catch_interrupts();
  NlpArguments arguments;
  std::string sol;
  comm.together([&] {
    arguments = NlpArguments::parse(words);
    if (arguments.from_ampl || arguments.wantsol % 2 == 1) sol = arguments.stub + ".sol";
    if (comm.rank() == 0)
      detail::require_outputs({sol, arguments.report}, {arguments.model, arguments.option_file});
  });
  NlpOptions& options = arguments.options;
  options.log = [](const std::string& line) { std::cout << line << std::endl; };
  options.interrupted = [] { return interrupted != 0; };
  const bool talks = comm.rank() == 0 && options.print_level > 0;

  NlpRun run;
  std::optional<detail::NlModel> model;
  std::optional<detail::ModelNames> names;
  run.read_seconds = timed(comm, [&] {
    comm.together([&] {
      model =
          detail::NlModel::read(arguments.model, arguments.evaluator, arguments.relax_integrality);
      names.emplace(arguments.stub, *model);
    });
  });
  if (comm.rank() == 0 && !names->warning.empty())
    std::cerr << "tricycle: " << names->warning << std::endl;
  std::unique_ptr<detail::AmplNlp> nlp;
  const double setup_seconds = timed(comm, [&] {
    Structure structure;
    comm.together([&] { structure = detail::stages_of(*model, *names); });
    nlp = detail::AmplNlp::make(comm, *model, *names, structure);
    if (!talks) return;
    std::cout << "Tricycle " << version() << " on " << comm.size()
              << (comm.size() == 1 ? " rank: " : " ranks: ") << model->variables << " variables, "
              << model->constraints
              << " constraints\nStages: " << std::max(1, std::ranges::max(structure.stages) + 1)
              << " (" << structure.reason << ")\n";
    std::cout << std::endl;
  });

  detail::KktCache cache;
  detail::Point point = nlp->start();
  run.result = detail::solve_model(comm, *nlp, nlp->complements(), options, cache, point);
  run.result.seconds.total += run.read_seconds + setup_seconds;
  run.variables = model->variables;
  run.constraints = model->constraints;
  run.by_asl = arguments.evaluator == detail::NlModel::Evaluator::asl;
  run.ranks = comm.size();
  run.peak_bytes = comm.sum(peak_resident_bytes());

  if (talks) std::cout << "\n" << summary_of(run) << std::flush;
  if (!sol.empty()) point = nlp->gather(comm, point);
  comm.together([&] {
    if (comm.rank() != 0) return;
    if (!sol.empty()) detail::write_sol_file(sol, *model, run.result, point);
    if (!arguments.report.empty()) detail::write_file(arguments.report, json_of(run));
  });
  return arguments.from_ampl || run.result.solved() ? kSolved : kNotSolved;
}

}  // namespace
}  // namespace tricycle::app

int main(int argc, char** argv) {
  using namespace tricycle::app;
  CommandLine command(argc, argv, {"-AMPL", "-s", "-v", "--version", "-h", "--help", "-="});
  std::string answer;
  if (command.has("-v") || command.has("--version"))
    answer = std::string("tricycle ") + tricycle::version() + "\n";
  if (command.has("-=")) answer = NlpArguments::option_list();
  if (command.has("-h") || command.has("--help")) answer = NlpArguments::help();
  if (!answer.empty()) {
    if (is_first_process()) std::cout << answer;
    return kSolved;
  }
  relaunch_if_asked(command, argc, argv);
  return run_program("tricycle", command,
                     [&](const Communicator& comm) { return run_model(comm, command.ours); });
}
