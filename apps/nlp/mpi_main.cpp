// tricycle-mpi: the executable tricycle with MPI, PETSc and MUMPS (see launch.hpp).
#include "nlp/launch.hpp"
#include "nlp/run.hpp"

int main(int argc, char** argv) {
  using namespace tricycle::app;
  CommandLine command = nlp_command_line(argc, argv);
  if (answer_question(command)) return kSolved;
  relaunch_if_asked(command, argv);
  return run_program("tricycle", command, [&](const Communicator& comm) {
    return run_model(comm, argv[0], command.ours);
  });
}
