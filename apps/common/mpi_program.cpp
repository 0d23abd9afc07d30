// The part of program.hpp that starts MPI and PETSc.
#include <cstdlib>
#include <iostream>

#include "backends/connect.hpp"
#include "common/errors.hpp"
#include "tricycle/environment.hpp"

namespace tricycle::app {
namespace {

bool is_on_one_node() {
  const char* all = std::getenv("OMPI_COMM_WORLD_SIZE");
  const char* here = std::getenv("OMPI_COMM_WORLD_LOCAL_SIZE");
  return all != nullptr && here != nullptr && std::string(all) == here;
}

/// Open MPI spends most of its start on probing networks, which a job on one node does not need.
void hasten_start() {
  if (is_launched()) {
    // A user who names an mtl wants the cm layer, which ob1 would override.
    if (is_on_one_node() && std::getenv("OMPI_MCA_mtl") == nullptr)
      setenv("OMPI_MCA_pml", "ob1", 0);
    return;
  }
  setenv("OMPI_MCA_pml", "ob1", 0);
  setenv("OMPI_MCA_btl", "self", 0);
  setenv("OMPI_MCA_ess_singleton_isolated", "1", 0);
  // All of a user's jobs share a scratch folder, which one may remove just as another starts.
  setenv("OMPI_MCA_orte_create_session_dirs", "0", 0);
}

}  // namespace

int run_program(const char* name, CommandLine& command,
                const std::function<int(const Communicator&)>& body) {
  hasten_start();
  std::vector<char*> words;
  words.reserve(command.petsc.size() + 1);
  for (std::string& word : command.petsc) words.push_back(word.data());
  int argc = detail::count(words);
  words.push_back(nullptr);
  char** argv = words.data();

  try {
    const Environment environment(argc, argv);
    const Communicator comm(detail::connect(MPI_COMM_WORLD));
    return run_reporting_errors(name, comm, body, [] { MPI_Abort(MPI_COMM_WORLD, kNotSolved); });
  } catch (const Error& error) {
    std::cerr << name << ": cannot start: " << error.what() << std::endl;
    return kBadInput;
  }
}

}  // namespace tricycle::app
