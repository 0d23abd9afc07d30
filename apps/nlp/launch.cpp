#include "nlp/launch.hpp"

#include <unistd.h>

#include <cerrno>
#include <cstdlib>
#include <filesystem>
#include <iostream>
#include <optional>
#include <sstream>

#include "core/text.hpp"
#include "nlp/arguments.hpp"

namespace tricycle::app {
namespace {

using detail::concat;

/// It is set for the ranks that ranks=P starts, since a launcher may set no variable that we know.
constexpr const char* kRelaunched = "TRICYCLE_RELAUNCHED";

bool is_one_of_a_job() {
  return !may_launch() || std::getenv(kRelaunched) != nullptr;
}

/// Bad arguments are met again, and reported, when the solve begins.
NlpArguments arguments_or_defaults(const CommandLine& command) {
  try {
    return NlpArguments::parse(command.petsc.front(), command.ours);
  } catch (const Error&) {
    return {};
  }
}

void launch_ranks(const NlpArguments& arguments, char** argv) {
  setenv(kRelaunched, "1", 1);
  // Open MPI would bind each rank, and so all its threads, to one core.
  if (arguments.options.kkt.threads > 1) setenv("OMPI_MCA_hwloc_base_binding_policy", "none", 0);
  // Jobs that start together race for Open MPI's scratch folder, unless each has its own.
  std::error_code none;
  const auto scratch = std::filesystem::temp_directory_path(none) / concat("tricycle.", getpid());
  if (!none) setenv("OMPI_MCA_orte_top_session_dir", scratch.c_str(), 0);
  const std::string script =
      concat("exec ${TRICYCLE_MPIRUN:-mpirun} -n ", arguments.ranks, " \"$@\"");
  std::vector<const char*> words{"sh", "-c", script.c_str(), "tricycle"};
  while (*argv != nullptr) words.push_back(*argv++);
  words.push_back(nullptr);
  execv("/bin/sh", const_cast<char**>(words.data()));
}

/// The one beside this executable, or else the first on PATH, which serves a copy named ipopt.
std::optional<std::filesystem::path> mpi_executable() {
  std::error_code none;
  std::vector folders{std::filesystem::read_symlink("/proc/self/exe", none).parent_path()};
  const char* search_path = std::getenv("PATH");
  std::istringstream list(search_path == nullptr ? "" : search_path);
  for (std::string folder; std::getline(list, folder, ':');) folders.emplace_back(folder);
  for (const std::filesystem::path& folder : folders) {
    const auto path = folder / "tricycle-mpi";
    if (folder.is_absolute() && std::filesystem::is_regular_file(path, none)) return path;
  }
  return std::nullopt;
}

/// The option that cannot be honoured without MPI, PETSc or MUMPS; empty if there is none.
std::string option_needing_mpi(const CommandLine& command, const NlpArguments& arguments) {
  if (command.petsc.size() > 1) return "the PETSc option " + command.petsc[1];
  if (arguments.ranks > 1) return concat("ranks=", arguments.ranks);
  if (arguments.options.kkt.method == Method::mumps) return "kkt_method=mumps";
  if (arguments.options.kkt.kernel == Kernel::mumps) return "kkt_kernel=mumps";
  return {};
}

/// Slack regularization is refined by PETSc's FGMRES where there is one, and otherwise plainly.
bool has_use_for_petsc(const SolverOptions& options) {
  return options.method == Method::ycr || options.singular_blocks == SingularBlocks::slack ||
         std::getenv("PETSC_OPTIONS") != nullptr;
}

}  // namespace

CommandLine nlp_command_line(int argc, char** argv) {
  std::vector<std::string> flags{"-AMPL", "-s", "-v", "--version", "-h", "--help", "-="};
  std::copy_if(argv + 1, argv + argc, std::back_inserter(flags), NlpArguments::names_sol_file);
  return {argc, argv, flags};
}

bool answer_question(const CommandLine& command) {
  std::string answer;
  if (command.has("-v") || command.has("--version"))
    answer = NlpArguments::version_line(command.petsc.front(), command.ours);
  if (command.has("-=")) answer = NlpArguments::option_list();
  if (command.has("-h") || command.has("--help")) answer = NlpArguments::help();
  if (is_first_process()) std::cout << answer;
  return !answer.empty();
}

void relaunch_if_asked(const CommandLine& command, char** argv) {
  if (is_one_of_a_job()) return;
  const NlpArguments arguments = arguments_or_defaults(command);
  if (arguments.ranks > 1) launch_ranks(arguments, argv);
}

void hand_over_if_needed(const CommandLine& command, char** argv) {
  const NlpArguments arguments = arguments_or_defaults(command);
  const std::string option = option_needing_mpi(command, arguments);
  if (option.empty() && !is_one_of_a_job() && !has_use_for_petsc(arguments.options.kkt)) return;
  if (const auto path = mpi_executable()) {
    if (arguments.ranks > 1 && !is_one_of_a_job()) launch_ranks(arguments, argv);
    // argv[0] stays, because the name by which the program was called picks its defaults.
    execv(path->c_str(), argv);
    throw InputError(
        concat("cannot start ", path->string(), ": ", std::generic_category().message(errno)));
  }
  if (!option.empty()) {
    throw InputError(concat(option, " needs the executable tricycle-mpi, which this installation ",
                            "lacks; it comes with a build from source that has MPI and PETSc"));
  }
  // This is what a Python program under mpirun wants, when each of its ranks has its own model.
  if (is_one_of_a_job())
    std::cerr << "tricycle: there is no tricycle-mpi, so this process solves by itself"
              << std::endl;
}

}  // namespace tricycle::app
