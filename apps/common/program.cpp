#include "common/program.hpp"

#include <unistd.h>

#include <algorithm>
#include <cctype>
#include <cstdlib>
#include <filesystem>
#include <fstream>

#include "core/text.hpp"

namespace tricycle::app {
namespace {

bool is_petsc_option(const std::string& word) {
  return word.size() > 1 && word[0] == '-' &&
         std::isalpha(static_cast<unsigned char>(word[1])) != 0;
}

/// The value of an environment variable, or else `otherwise`.
Index number_in(const char* variable, Index otherwise) {
  const char* text = std::getenv(variable);
  return text == nullptr ? otherwise : detail::parse_integer(text).value_or(otherwise);
}

/// Whether srun started a step for this process or for a shell above it. A batch script is no such
/// step, nor is the shell of salloc, which has one of the numbers that Slurm reserves.
bool is_in_slurm_step() {
  constexpr Index kFirstReserved = 0xfffffff0;
  const Index step = number_in("SLURM_STEP_ID", -1);
  return step >= 0 && step < kFirstReserved;
}

/// The rank that mpirun or srun gave this process, or null.
const char* launched_rank() {
  for (const char* name : {
           "OMPI_COMM_WORLD_RANK",
           "PMIX_RANK",
           "PMI_RANK",
           "PMI_ID",
           "MV2_COMM_WORLD_RANK",
           "PALS_RANKID",
           "ALPS_APP_PE",
       }) {
    if (const char* rank = std::getenv(name)) return rank;
  }
  return is_in_slurm_step() ? std::getenv("SLURM_PROCID") : nullptr;
}

}  // namespace

CommandLine::CommandLine(int argc, char** argv, const std::vector<std::string>& flags)
    : petsc{argv[0]} {
  const auto is_flag = [&](const std::string& word) { return std::ranges::count(flags, word) > 0; };
  bool has_operand = false;
  int doubtful = 0;
  for (int i = 1; i < argc; ++i) {
    const std::string word = argv[i];
    const std::string next = i + 1 < argc ? argv[i + 1] : "--";
    const bool next_is_value = !next.starts_with("--") && !is_petsc_option(next);
    if (is_petsc_option(word) && !is_flag(word)) {
      petsc.push_back(word);
      if (!next_is_value) continue;
      std::error_code ignored;
      if (std::filesystem::exists(next, ignored)) doubtful = detail::count(petsc);
      petsc.emplace_back(argv[++i]);
      continue;
    }
    ours.push_back(word);
    if (!word.starts_with("-")) has_operand = true;
    if (word.starts_with("--") && word.find('=') == std::string::npos && !is_flag(word) &&
        next_is_value) {
      ours.emplace_back(argv[++i]);
    }
  }
  // In "-log_view FILE" with no other operand the file is our input, which PETSc would overwrite.
  if (!has_operand && doubtful > 0 && !has("--generate")) {
    ours.insert(ours.begin(), petsc[doubtful]);
    petsc.erase(petsc.begin() + doubtful);
  }
}

bool CommandLine::has(const std::string& word) const {
  return std::ranges::count(ours, word) > 0;
}

bool is_launched() {
  return launched_rank() != nullptr;
}

bool may_launch() {
  if (!is_launched()) return true;
  if (std::getenv("OMPI_COMM_WORLD_RANK") != nullptr || std::getenv("SLURM_STEP_ID") == nullptr)
    return false;
  const Index tasks = number_in("SLURM_STEP_NUM_TASKS", number_in("SLURM_NTASKS", 1));
  if (std::max(tasks, number_in("PMI_SIZE", 1)) == 1) return true;
  // The shell of "srun -n P --pty" is one task of several. A step that is started from that shell
  // inherits its variables, but not its terminal.
  return std::getenv("SLURM_PTY_PORT") != nullptr && number_in("SLURM_TASK_PID", 0) != getpid() &&
         std::ifstream("/dev/tty").is_open();
}

bool is_first_process() {
  const char* rank = launched_rank();
  return rank == nullptr || std::string(rank) == "0";
}

double timed(const Communicator& comm, const std::function<void()>& work) {
  (void)comm.any(false);  // The ranks start together.
  const double start = comm.seconds();
  work();
  return comm.max(comm.seconds() - start);
}

double median(std::vector<double> values) {
  std::ranges::sort(values);
  return (values[(values.size() - 1) / 2] + values[values.size() / 2]) / 2;
}

Index peak_resident_bytes() {
  // Unlike getrusage, this leaves out the process that started us.
  std::ifstream status("/proc/self/status");
  Index kibibytes = 0;
  for (std::string word; status >> word;) {
    if (word == "VmHWM:") status >> kibibytes;
  }
  return kibibytes * 1024;
}

}  // namespace tricycle::app
