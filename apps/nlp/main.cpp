// tricycle: solves a model from AMPL, Pyomo or JuMP.
#include <unistd.h>

#include <cstdlib>
#include <filesystem>
#include <iostream>

#include "common/program.hpp"
#include "core/text.hpp"
#include "nlp/arguments.hpp"
#include "nlp/run.hpp"

namespace tricycle::app {
namespace {

using detail::concat;

/// Modelling tools start one process. With ranks=P it replaces itself by mpirun.
void relaunch_if_asked(const CommandLine& command, int argc, char** argv) {
  int ranks = 1;
  try {
    ranks = NlpArguments::parse(argv[0], command.ours).ranks;
  } catch (const Error&) {
    return;  // It is met again, and reported, once MPI runs.
  }
  if (ranks == 1 || !may_launch()) return;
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

}  // namespace
}  // namespace tricycle::app

int main(int argc, char** argv) {
  using namespace tricycle::app;
  std::vector<std::string> flags{"-AMPL", "-s", "-v", "--version", "-h", "--help", "-="};
  std::copy_if(argv + 1, argv + argc, std::back_inserter(flags), NlpArguments::names_sol_file);
  CommandLine command(argc, argv, flags);
  std::string answer;
  if (command.has("-v") || command.has("--version"))
    answer = NlpArguments::version_line(argv[0], command.ours);
  if (command.has("-=")) answer = NlpArguments::option_list();
  if (command.has("-h") || command.has("--help")) answer = NlpArguments::help();
  if (!answer.empty()) {
    if (is_first_process()) std::cout << answer;
    return kSolved;
  }
  relaunch_if_asked(command, argc, argv);
  return run_program("tricycle", command, [&](const Communicator& comm) {
    return run_model(comm, argv[0], command.ours);
  });
}
