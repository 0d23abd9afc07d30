// How a solve gets its processes. The executable `tricycle` is one process with no MPI or PETSc, so
// it starts in milliseconds. When a solve needs those, it replaces itself by `tricycle-mpi`, which
// is the same program linked with them.
#pragma once

#include "common/program.hpp"

namespace tricycle::app {

CommandLine nlp_command_line(int argc, char** argv);

/// Prints the version, the help or the options if that is what was asked for, and says whether.
bool answer_question(const CommandLine& command);

/// Modelling tools start one process. With ranks=P, it replaces itself by mpirun.
void relaunch_if_asked(const CommandLine& command, char** argv);

/// Replaces this process by tricycle-mpi under a launcher, or if an option calls for MPI, PETSc or
/// MUMPS. Throws InputError if the solve cannot do without that executable and there is none.
void hand_over_if_needed(const CommandLine& command, char** argv);

}  // namespace tricycle::app
