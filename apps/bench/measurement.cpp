#include "bench/measurement.hpp"

#include <cmath>
#include <optional>

#include "backends/connect.hpp"
#include "bench/machine.hpp"
#include "io/generated_system.hpp"
#include "tricycle/solver.hpp"

namespace tricycle::app {
namespace {

using Kind = TraceEvent::Kind;

/// A generated matrix, with the right-hand side whose solution is all ones.
struct GeneratedSystem {
  std::optional<BlockTridiagonalMatrix> matrix;
  std::vector<double> values, rhs, solution;

  GeneratedSystem(const Communicator& comm, Measurement& run) {
    const detail::Recipe& recipe = run.subject.recipe;
    const StageRange stages = share_stages(detail::mpi_of(comm), recipe.stages);
    std::optional<detail::GeneratedShare> share;
    run.seconds.generate = timed(comm, [&] {
      comm.together([&] {
        const Index rows = Index{recipe.stage_order()} * (stages.last - stages.first);
        solution.assign(detail::local_size(rows), 1);
        rhs = solution;
        share.emplace(recipe, stages);
        values.assign(share->values().begin(), share->values().end());
      });
    });
    run.seconds.analyse = timed(comm, [&] { matrix = share->assemble(detail::mpi_of(comm)); });
    matrix->multiply(solution, rhs);
    run.order = matrix->order();
    run.entries = comm.sum<Index>(std::ssize(values));
  }
};

void time_phases(const Communicator& comm, GeneratedSystem& system, int repeat, Index heap_before,
                 Measurement& run) {
  std::optional<Solver> solver;
  run.seconds.analyse += timed(comm, [&] { solver.emplace(*system.matrix, run.subject.options); });
  const auto factor = [&] {
    system.matrix->set_values(system.values);
    solver->factor();
  };
  const auto solve = [&] { run.result = solver->solve(system.rhs, system.solution); };
  run.seconds.first_factor = timed(comm, factor);
  solve();
  std::vector<double> factor_times;
  std::vector<double> solve_times;
  for (int round = 0; round < repeat; ++round) {
    factor_times.push_back(timed(comm, factor));
    solve_times.push_back(timed(comm, solve));
  }
  const Traffic traffic = traffic_of([&] {
    factor();
    solve();
  });
  run.traffic = {comm.max(traffic.collectives), comm.max(traffic.sends)};
  run.seconds.factor = median(factor_times);
  run.seconds.solve = median(solve_times);
  run.report = solver->report();

  const Index held = std::max<Index>(heap_bytes() - heap_before, 0);
  run.rank_heap_bytes = comm.max(held);
  run.total_heap_bytes = comm.sum(held);
  run.peak_bytes = comm.max(peak_resident_bytes());
  double error = 0;
  for (const double x : system.solution)
    error = std::isnan(x) ? HUGE_VAL : std::max(error, std::abs(x - 1));
  run.forward_error = comm.max(error);
}

/// This rank's part in a warm factorization. It takes a solver of its own, because reading the
/// clock for every block would slow the timed one.
std::vector<RankEvent> trace(const Communicator& comm, const GeneratedSystem& system,
                             SolverOptions options) {
  std::vector<RankEvent> events;
  std::size_t seen = 0;
  // The callback must not throw, so a first factorization counts the events to make room for.
  options.trace = [&](const TraceEvent& event) {
    ++seen;
    if (events.size() < events.capacity()) events.push_back({comm.rank(), event});
  };
  Solver solver(*system.matrix, options);
  solver.factor();
  comm.together([&] { events.reserve(2 * seen); });
  MPI_Barrier(detail::mpi_of(comm));
  const double origin = MPI_Wtime();
  solver.factor();
  for (auto& [rank, event] : events) {
    event.start -= origin;
    event.end -= origin;
  }
  return events;
}

void tally(const Communicator& comm, const std::vector<RankEvent>& events, Measurement& run) {
  double condense = 0, eliminate = 0, wait = 0;
  Index messages = 0, bytes = 0;
  for (const auto& [rank, event] : events) {
    const double seconds = event.end - event.start;
    if (event.kind == Kind::condense) condense += seconds;
    if (event.kind == Kind::eliminate || event.kind == Kind::assist) eliminate += seconds;
    if (event.kind == Kind::receive) wait += seconds;
    if (event.kind == Kind::receive || event.kind == Kind::send) ++messages;
    bytes += static_cast<Index>(event.bytes);
  }
  run.seconds.condense = comm.max(condense);
  run.seconds.eliminate = comm.max(eliminate);
  run.seconds.wait = comm.max(wait);
  run.rank_messages = comm.max(messages);
  run.rank_bytes_sent = comm.max(bytes);
  const double mean = comm.sum(condense + eliminate) / comm.size();
  if (mean > 0) run.time_imbalance = comm.max(condense + eliminate) / mean;
}

}  // namespace

Measurement measure(const Communicator& comm, const BenchCase& subject, int repeat,
                    bool keep_timeline) {
  Measurement run;
  run.subject = subject;
  const Index heap_before = heap_bytes();
  GeneratedSystem system(comm, run);
  time_phases(comm, system, repeat, heap_before, run);
  if (run.report.method == Method::mumps) return run;
  const std::vector<RankEvent> events = trace(comm, system, subject.options);
  tally(comm, events, run);
  if (keep_timeline) run.timeline = comm.join(events);
  return run;
}

}  // namespace tricycle::app
