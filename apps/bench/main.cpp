// tricycle-bench: scaling studies on generated systems.
#include <chrono>
#include <filesystem>
#include <iostream>
#include <thread>

#include "backends/connect.hpp"
#include "bench/results.hpp"
#include "io/output_file.hpp"
#include "solver/solver_options.hpp"
#include "tricycle/environment.hpp"
#include "tricycle/error.hpp"

namespace tricycle::app {
namespace {

/// Collective. A barrier that does not spin, so idle ranks leave the cores to those being timed.
void sleep_until_all_arrive(const Communicator& comm) {
  MPI_Request request = MPI_REQUEST_NULL;
  MPI_Ibarrier(detail::mpi_of(comm), &request);
  for (int done = 0; done == 0; MPI_Test(&request, &done, MPI_STATUS_IGNORE))
    std::this_thread::sleep_for(std::chrono::milliseconds(5));
}

/// Collective. Only the ranks that took part get the measurement, but all get an error.
Measurement measure_on_part(const Communicator& world, const BenchCase& subject,
                            const BenchArguments& arguments) {
  const bool takes_part = world.rank() < subject.ranks;
  const Communicator part(world, takes_part ? 0 : 1);
  Measurement run;
  std::exception_ptr failure;
  try {
    if (takes_part) run = measure(part, subject, arguments.repeat, !arguments.timeline.empty());
  } catch (const Error&) {
    failure = std::current_exception();
  }
  sleep_until_all_arrive(world);
  world.agree(failure);
  return run;
}

/// Files are rewritten after every run, so that a job that meets its time limit keeps its results.
/// A pipe or device cannot be rewritten, and waits for the last.
void save(const Results& results) {
  const BenchArguments& arguments = results.arguments;
  const bool last = results.runs.size() == arguments.cases.size();
  const auto is_due = [&](const std::string& path) {
    std::error_code ignored;
    return !path.empty() &&
           (last || !(path.starts_with("/dev/") || std::filesystem::is_other(path, ignored)));
  };
  if (is_due(arguments.json)) detail::write_file(arguments.json, results.json());
  if (is_due(arguments.csv)) detail::write_file(arguments.csv, results.csv());
  if (is_due(arguments.timeline)) detail::write_file(arguments.timeline, results.timeline());
}

int run_bench(const Communicator& world, const std::vector<std::string>& words) {
  const BenchArguments arguments = BenchArguments::parse(words, world.size());
  // Options that cannot be met together are refused now, not hours into the job.
  for (const BenchCase& subject : arguments.cases)
    detail::resolve(world, subject.options, subject.recipe.symmetric);
  Results results{arguments, Machine(world)};
  world.together([&] {
    if (world.rank() != 0) return;
    detail::require_outputs({arguments.json, arguments.csv, arguments.timeline}, {});
    std::cout << results.banner() << std::flush;
  });

  bool solved = true;
  for (const BenchCase& subject : arguments.cases) {
    Measurement run = measure_on_part(world, subject, arguments);
    solved = solved && run.result.solved();
    world.together([&] {
      if (world.rank() != 0) return;
      results.runs.push_back(std::move(run));
      std::cout << results.progress() << std::flush;
      save(results);
    });
  }
  return world.all(solved) ? kSolved : kNotSolved;
}

}  // namespace
}  // namespace tricycle::app

int main(int argc, char** argv) {
  using namespace tricycle::app;
  CommandLine command(argc, argv, {"-h", "--help", "--version"});
  if (command.has("--help") || command.has("-h")) {
    if (is_first_process()) std::cout << BenchArguments::help();
    return kSolved;
  }
  if (command.has("--version")) {
    if (is_first_process()) std::cout << "tricycle-bench " << tricycle::version() << "\n";
    return kSolved;
  }
  return run_program("tricycle-bench", command,
                     [&](const Communicator& world) { return run_bench(world, command.ours); });
}
