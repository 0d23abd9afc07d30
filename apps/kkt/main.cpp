// tricycle-kkt: solves one linear system from files.
#include <cmath>
#include <iostream>
#include <optional>

#include "common/program.hpp"
#include "io/distributed_output.hpp"
#include "io/output_file.hpp"
#include "kkt/arguments.hpp"
#include "kkt/run.hpp"
#include "kkt/system.hpp"
#include "solver/solver_options.hpp"
#include "tricycle/tricycle.hpp"

namespace tricycle::app {
namespace {

double largest_residual(const Communicator& comm, const KktSystem& system,
                        const detail::Vectors& solution) {
  const std::size_t rows = system.rows.size();
  std::vector<double> product(rows);
  double largest = 0;
  for (std::size_t at = 0, column = 0; column < static_cast<std::size_t>(solution.columns);
       ++column) {
    system.matrix->multiply(std::span(solution.values).subspan(at, rows), product);
    for (const double value : product) {
      const double size = std::abs(system.rhs.values[at++] - value);
      largest = std::isnan(size) ? HUGE_VAL : std::max(largest, size);
    }
  }
  return comm.max(largest);
}

/// The answer to a query, or nothing and the reason if these factors do not give one.
template <class Answer>
std::optional<Answer> ask(const Solver& solver, Answer (Solver::*query)() const,
                          std::string& refusal) {
  try {
    return (solver.*query)();
  } catch (const Error& error) {
    refusal = error.what();
    return std::nullopt;
  }
}

detail::Vectors solve(const Communicator& comm, const KktArguments& arguments, KktSystem& system,
                      KktRun& run) {
  std::optional<Solver> solver;
  run.seconds.analyse += timed(comm, [&] { solver.emplace(*system.matrix, arguments.solver); });
  detail::Vectors solution = system.rhs;
  std::vector<double> factor_times;
  std::vector<double> solve_times;
  for (int round = 0; round <= arguments.repeat; ++round) {
    const double factor_time = timed(comm, [&] {
      system.matrix->set_values(system.values);
      solver->factor();
    });
    const double solve_time = timed(comm, [&] {
      run.result = solver->solve(system.rhs.values, solution.values, solution.columns);
    });
    if (round == 0) run.seconds.first_factor = factor_time;
    if (round == 0 && arguments.repeat > 0) continue;
    factor_times.push_back(factor_time);
    solve_times.push_back(solve_time);
  }
  run.repeats = arguments.repeat;
  run.seconds.factor = median(factor_times);
  run.seconds.solve = median(solve_times);
  run.report = solver->report();
  run.peak_bytes = comm.sum(peak_resident_bytes());
  // These may factor again. The report and the memory stay those of the factors that were timed.
  if (!arguments.no_determinant)
    run.determinant = ask(*solver, &Solver::determinant, run.why_no_determinant);
  if (arguments.condition) run.condition = ask(*solver, &Solver::condition, run.why_no_condition);
  return solution;
}

int run_kkt(const Communicator& comm, const std::vector<std::string>& words) {
  const KktArguments arguments = KktArguments::parse(words);
  const auto on_first_rank = [&](const auto& work) {
    comm.together([&] {
      if (comm.rank() == 0) work();
    });
  };
  on_first_rank([&] {
    detail::require_outputs(
        {arguments.output, arguments.report, arguments.save_stages, arguments.plot},
        {arguments.matrix, arguments.rhs, arguments.stages, arguments.names});
  });

  const int threads = arguments.solver.threads;
  if (const int cores = detail::fewest_cores(comm, threads); cores < threads && comm.rank() == 0)
    std::cerr << "tricycle-kkt: " << detail::shortage_of_cores(cores, threads) << std::endl;

  KktRun run;
  run.ranks = comm.size();
  KktSystem system(comm, arguments, run);
  const detail::Vectors solution = solve(comm, arguments, system, run);
  run.residual = largest_residual(comm, system, solution);

  on_first_rank(
      [&] { std::cout << summary_of(run, arguments.describe, arguments.explain) << std::flush; });
  if (!arguments.output.empty()) detail::write_vectors(comm, arguments.output, solution);
  on_first_rank([&] {
    if (!arguments.report.empty()) detail::write_file(arguments.report, json_of(run));
    if (!run.result.solved()) std::cerr << "tricycle-kkt: " << run.result.message << std::endl;
  });
  return run.result.solved() ? kSolved : kNotSolved;
}

}  // namespace
}  // namespace tricycle::app

int main(int argc, char** argv) {
  using namespace tricycle::app;
  CommandLine command(argc, argv, KktArguments::flags());
  if (command.has("--help") || command.has("-h")) {
    if (is_first_process()) std::cout << KktArguments::help();
    return kSolved;
  }
  if (command.has("--version")) {
    if (is_first_process()) std::cout << "tricycle-kkt " << tricycle::version() << "\n";
    return kSolved;
  }
  return run_program("tricycle-kkt", command,
                     [&](const Communicator& comm) { return run_kkt(comm, command.ours); });
}
