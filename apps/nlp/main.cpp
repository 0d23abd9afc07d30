// tricycle: solves a model from AMPL, Pyomo or JuMP, in one process (see launch.hpp).
#include "common/errors.hpp"
#include "nlp/launch.hpp"
#include "nlp/run.hpp"

int main(int argc, char** argv) {
  using namespace tricycle::app;
  const CommandLine command = nlp_command_line(argc, argv);
  if (answer_question(command)) return kSolved;
  return run_reporting_errors("tricycle", Communicator(), [&](const Communicator& comm) {
    hand_over_if_needed(command, argv);
    return run_model(comm, argv[0], command.ours);
  });
}
