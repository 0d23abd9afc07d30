// One timed run for the benchmark `simulated-cluster`. It is built once for SimGrid's MPI and once
// for the real one, so that the two can be compared.
//
//     scaling_run METHOD STAGES STATES REPEAT [COPIES]
//
// METHOD is `optimizer`, for a whole interior point solve of the problem in tracking.hpp, or one of
// the linear solver's, for a warm factorization and solve of its KKT matrix. With COPIES, the ranks
// are divided into that many jobs, which all do the same. Rank 0 prints one line of JSON.
#include <mpi.h>

#include <array>
#include <cmath>
#include <iostream>

#include "model/solve_model.hpp"
#include "model/staged_nlp.hpp"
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

  /// Collective. Keeps the reading of the fastest round.
  template <class Work>
  void time(Work work) {
    reading.seconds = HUGE_VAL;
    for (int round = 0; round < repeat; ++round) {
      MPI_Barrier(MPI_COMM_WORLD);
      meter.start();
      work();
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

/// The solution is all ones, and each constraint gives one negative eigenvalue.
void factor_and_solve(const Tracking& problem, int states, const std::string& method, Run& run) {
  const StageRange range = detail::even_share(problem.stages(), run.comm.rank(), run.comm.size());
  const Index size = problem.stage_order();
  Triplets triplets;
  triplets.local_rows = size * range.size();
  std::vector<int> labels;
  std::vector<double> b(triplets.local_rows);
  const auto add_to_b = [&](Index row, double value) {
    row -= size * range.first;
    if (row >= 0 && row < triplets.local_rows) b[row] += value;
  };
  // The stage before this rank's first has couplings to it, which count toward b.
  for (int stage = std::max(range.first - 1, 0); stage < range.last; ++stage) {
    if (stage >= range.first) labels.insert(labels.end(), size, stage);
    problem.add_kkt_entries(stage, [&](Index row, Index column, double value) {
      add_to_b(row, value);
      if (row != column) add_to_b(column, value);
      if (stage >= range.first) triplets.add(row, column, value);
    });
  }
  const auto matrix =
      std::make_shared<detail::StagedMatrix>(run.comm.duplicate(), triplets, labels);
  const std::vector<double> values = std::move(triplets.values);
  triplets = {};
  SolverOptions options;
  options.set("method", method);
  detail::Driver solver(matrix, options);
  solver.factor();

  std::vector<double> x(b.size());
  SolveResult result;
  run.time([&] {
    matrix->set_values(values);
    solver.factor();
    result = solver.solve(b, x, 1, false);
  });
  for (const double value : x) run.note_error(value - 1);
  const Index constraints = Index{states} * problem.stages();
  const Inertia inertia = solver.inertia();
  // Yalamov's reduction shifts singular blocks, and so never calls its inertia exact.
  run.correct = result.solved() && (inertia.exact || method == "ycr") &&
                inertia.negative == constraints &&
                inertia.positive == matrix->order() - constraints;
}

/// Every round starts from nothing, so that the set-up and the analysis are timed too.
void optimize(Tracking& problem, Run& run) {
  NlpOptions options;
  options.print_level = 0;
  run.time([&] {
    detail::KktCache cache;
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
  if (words.size() != 4 && words.size() != 5)
    throw InputError("usage: scaling_run METHOD STAGES STATES REPEAT [COPIES]");
  const int states = std::stoi(words[2]);
  if (states < 1) throw InputError("there must be at least one state");
  Tracking problem(std::stoi(words[1]), states, kControls);
  Meter meter;
  const auto world = detail::over_mpi(MPI_COMM_WORLD, nullptr);
  const int copies = words.size() == 5 ? std::stoi(words[4]) : 1;
  if (copies < 1 || world->size() % copies != 0)
    throw InputError("the number of copies must divide the number of ranks");
  const Communicator comm(metered(world->split(world->rank() / (world->size() / copies)), meter));
  Run run{comm, meter, std::max(std::stoi(words[3]), 1)};
  words[0] == "optimizer" ? optimize(problem, run)
                          : factor_and_solve(problem, states, words[0], run);
  const double error = std::min(comm.max(run.error), 1e300);
  if (world->rank() != 0) return;
  std::cout << std::boolalpha << "{\"seconds\": " << run.reading.seconds
            << ", \"computing_seconds\": " << run.reading.computing_seconds
            << ", \"collectives\": " << run.reading.collectives
            << ", \"messages\": " << run.reading.messages << ", \"iterations\": " << run.iterations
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
