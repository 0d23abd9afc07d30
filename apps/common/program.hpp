// What the executables share: PETSc's part of the command line, exit codes, clocks and memory.
#pragma once

#include <functional>
#include <string>
#include <vector>

#include "core/communicator.hpp"

namespace tricycle::app {

using detail::Communicator;

enum ExitCode : int { kSolved = 0, kNotSolved = 1, kBadInput = 2 };

struct CommandLine {
  std::vector<std::string> ours;
  /// The program's name, then the options with a single dash and their values.
  std::vector<std::string> petsc;

  /// `flags` are our own options that take no value; those with a single dash stay ours too.
  CommandLine(int argc, char** argv, const std::vector<std::string>& flags);
  [[nodiscard]] bool has(const std::string& word) const;
};

/// Whether mpirun or srun started this process.
bool is_launched();
/// Whether this process is on its own, so that it may start ranks. One in an interactive Slurm
/// shell is, although it inherits the variables of a launched one.
bool may_launch();
/// Whether this is rank 0, as far as can be told without starting MPI.
bool is_first_process();

/// Starts MPI and PETSc and runs `body`. An error, which must reach all ranks, is printed once and
/// becomes the exit code.
int run_program(const char* name, CommandLine& command,
                const std::function<int(const Communicator&)>& body);

/// Collective. Runs `work` and returns the seconds that the slowest rank took.
double timed(const Communicator& comm, const std::function<void()>& work);

double median(std::vector<double> values);

/// The most memory that this process has held.
Index peak_resident_bytes();

}  // namespace tricycle::app
