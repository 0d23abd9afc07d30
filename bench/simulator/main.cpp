// One timed run for the benchmark `simulated-cluster`. It is built once for SimGrid's MPI and once
// for the real one, so that the two can be compared.
//
//     scaling_run METHOD STAGES STATES REPEAT [COPIES]
//     scaling_run METHOD RECIPE REPEAT
//
// METHOD is `optimizer`, for a whole interior point solve of the problem in tracking.hpp, or one of
// the linear solver's, for a warm factorization and solve of its KKT matrix. A RECIPE, as
// tricycle-bench takes it, gives another matrix. With COPIES, the ranks
// are divided into that many jobs, which all do the same. Rank 0 prints one line of JSON.
#include <mpi.h>

#include <array>
#include <cmath>
#include <iostream>

#include "io/generators.hpp"
#include "model/staged_nlp.hpp"
#include "model/strategy.hpp"
#include "mpi/mpi_transport.hpp"
#include "simulator/metered_transport.hpp"
#include "simulator/tracking.hpp"
#include "solver/driver/driver.hpp"

namespace tricycle::simulator {
namespace {

using detail::Communicator;

constexpr int kControls = 2;

struct Run {
  const Communicator& comm;
  Meter& meter;
  int repeat;
  /// Those of the rank that has the most.
  Meter::Reading reading{};
  bool correct = false;
  double error = 0;
  int iterations = 0;
  Work work{};

  /// Collective. Keeps the reading of the fastest round.
  template <class Round>
  void time(Round run_round) {
    reading.seconds = HUGE_VAL;
    for (int round = 0; round < repeat; ++round) {
      MPI_Barrier(MPI_COMM_WORLD);
      meter.start();
      run_round();
      const Meter::Reading own = meter.stop();
      std::array most{own.seconds, own.computing_seconds, 1.0 * own.collectives,
                      1.0 * own.messages};
      comm.reduce<double>(most, detail::Op::max);
      if (most[0] >= reading.seconds) continue;
      reading = {most[0], most[1], static_cast<int>(most[2]), static_cast<int>(most[3])};
    }
  }
  void note_error(double difference) {
    error = std::isnan(difference) ? HUGE_VAL : std::max(error, std::abs(difference));
  }
};

/// One rank's share of a system whose solution is all ones.
struct System {
  Triplets triplets;
  std::vector<int> labels;
  std::vector<double> b;
  Index first_row;

  System(StageRange range, Index stage_order, bool is_chain)
      : first_row(stage_order * range.first) {
    for (int stage = range.first; stage < range.last; ++stage)
      labels.insert(labels.end(), stage_order, is_chain ? stage : 0);
    triplets.local_rows = std::ssize(labels);
    b.resize(labels.size());
  }
  /// Any entry, of this rank's or not, that may lie in one of its rows.
  void add_to_b(Index row, Index column, double value) {
    const auto add = [&](Index at) {
      if (at >= first_row && at < first_row + triplets.local_rows) b[at - first_row] += value;
    };
    add(row);
    if (row != column && triplets.symmetry == Symmetry::symmetric) add(column);
  }
};

System kkt_system(const Tracking& problem, const Communicator& comm) {
  const StageRange range = detail::even_share(problem.stages(), comm.rank(), comm.size());
  System system(range, problem.stage_order(), true);
  // The stage before this rank's first has couplings to it, which count toward b.
  for (int stage = std::max(range.first - 1, 0); stage < range.last; ++stage) {
    problem.add_kkt_entries(stage, [&](Index row, Index column, double value) {
      system.add_to_b(row, column, value);
      if (stage >= range.first) system.triplets.add(row, column, value);
    });
  }
  return system;
}

System generated_system(const detail::Recipe& recipe, const Communicator& comm) {
  const StageRange range = detail::even_share(recipe.stages, comm.rank(), comm.size());
  const bool is_chain = recipe.kind != detail::Recipe::Kind::tree;
  const Index size = recipe.stage_order();
  System system(range, size, is_chain);
  system.triplets = detail::generate_triplets(recipe, range);
  const StageRange touching = is_chain ? StageRange{std::max(range.first - 1, 0), range.last}
                                       : StageRange{range.first, recipe.stages};
  detail::generate_entries(recipe, touching, [&](int stage, int other, int i, int j, double value) {
    system.add_to_b(size * stage + i, size * other + j, value);
  });
  return system;
}

/// `negative` is the number of negative eigenvalues, if it is known.
void factor_and_solve(System system, std::optional<Index> negative, const std::string& method,
                      Run& run) {
  const auto matrix =
      std::make_shared<detail::StagedMatrix>(run.comm.duplicate(), system.triplets, system.labels);
  const std::vector<double> values = std::move(system.triplets.values);
  system.triplets = {};
  SolverOptions options;
  options.set("method", method);
  detail::Driver solver(matrix, options);
  solver.factor();

  std::vector<double> x(system.b.size());
  SolveResult result;
  run.time([&] {
    matrix->set_values(values);
    solver.factor();
    result = solver.solve(system.b, x, 1, false);
  });
  for (const double value : x) run.note_error(value - 1);
  run.correct = result.solved();
  run.work = solver.report().work;
  if (!negative || !matrix->symmetric()) return;
  const Inertia inertia = solver.inertia();
  // Yalamov's reduction shifts singular blocks, and so never calls its inertia exact.
  run.correct = run.correct && (inertia.exact || method == "ycr") &&
                inertia.negative == *negative && inertia.positive == matrix->order() - *negative;
}

std::optional<Index> negative_eigenvalues(const detail::Recipe& recipe) {
  if (recipe.kind == detail::Recipe::Kind::mesh) return 0;
  if (recipe.kind == detail::Recipe::Kind::tree) return Index{recipe.states} * recipe.stages;
  return std::nullopt;
}

/// Every round starts from nothing, so that the set-up and the analysis are timed too.
void optimize(Tracking& problem, Run& run) {
  NlpOptions options;
  options.print_level = 0;
  run.time([&] {
    detail::SolveCache cache;
    detail::StagedNlp nlp(run.comm, problem);
    detail::Point point = nlp.start();
    const NlpResult result =
        detail::solve_model(run.comm, nlp, nlp.complements(), options, cache, point);
    run.correct = result.status == Status::optimal;
    run.iterations = result.iterations;
    for (int stage = nlp.range().first; stage < nlp.range().last; ++stage) {
      const detail::StagedNlp::Part& part = nlp.part(stage);
      for (int v = 0; v < part.variables; ++v)
        run.note_error(point.x[part.first_variable + v] - Tracking::path(stage, v));
    }
  });
}

void measure(const std::vector<std::string>& words) {
  if (words.size() < 3 || words.size() > 5)
    throw InputError("usage: scaling_run METHOD (STAGES STATES REPEAT [COPIES] | RECIPE REPEAT)");
  const bool has_recipe = words.size() == 3;
  Meter meter;
  const auto world = detail::over_mpi(MPI_COMM_WORLD, nullptr);
  const int copies = words.size() == 5 ? std::stoi(words[4]) : 1;
  if (copies < 1 || world->size() % copies != 0)
    throw InputError("the number of copies must divide the number of ranks");
  const Communicator comm(metered(world->split(world->rank() / (world->size() / copies)), meter));
  Run run{comm, meter, std::max(std::stoi(words[has_recipe ? 2 : 3]), 1)};
  if (has_recipe) {
    const auto recipe = detail::Recipe::parse(words[1]);
    factor_and_solve(generated_system(recipe, comm), negative_eigenvalues(recipe), words[0], run);
  } else {
    const int states = std::stoi(words[2]);
    if (states < 1) throw InputError("there must be at least one state");
    Tracking problem(std::stoi(words[1]), states, kControls);
    // Each constraint gives one negative eigenvalue.
    words[0] == "optimizer" ? optimize(problem, run)
                            : factor_and_solve(kkt_system(problem, comm),
                                               Index{states} * problem.stages(), words[0], run);
  }
  const double error = std::min(comm.max(run.error), 1e300);
  if (world->rank() != 0) return;
  std::cout << std::boolalpha << "{\"seconds\": " << run.reading.seconds
            << ", \"computing_seconds\": " << run.reading.computing_seconds
            << ", \"collectives\": " << run.reading.collectives
            << ", \"messages\": " << run.reading.messages << ", \"iterations\": " << run.iterations
            << ", \"flops\": " << run.work.flops
            << ", \"busiest_rank_flops\": " << run.work.busiest_rank_flops
            << ", \"correct\": " << run.correct << ", \"error\": " << error << "}" << std::endl;
}

}  // namespace
}  // namespace tricycle::simulator

int main(int argc, char** argv) {
  MPI_Init(&argc, &argv);
  try {
    tricycle::simulator::measure({argv + 1, argv + argc});
  } catch (const std::exception& error) {
    std::cerr << "scaling_run: " << error.what() << std::endl;
    MPI_Abort(MPI_COMM_WORLD, 1);
  }
  MPI_Finalize();
  return 0;
}
