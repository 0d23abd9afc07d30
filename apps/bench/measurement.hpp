// Running one case.
#pragma once

#include <vector>

#include "bench/arguments.hpp"
#include "bench/traffic.hpp"
#include "common/program.hpp"
#include "tricycle/report.hpp"

namespace tricycle::app {

/// Its times count from a barrier before the factorization.
struct RankEvent {
  int rank;
  TraceEvent event;
};

/// Times and sizes are those of the rank that has the most.
struct Measurement {
  BenchCase subject;
  Index order = 0;
  Index entries = 0;
  Report report;
  SolveResult result;
  double forward_error = 0;
  struct {
    double generate = 0, analyse = 0, first_factor = 0, factor = 0, solve = 0;
    /// The parts of one traced factorization.
    double condense = 0, eliminate = 0, wait = 0;
  } seconds;
  /// The busiest rank's time in condensation and elimination, over the mean.
  double time_imbalance = 1;
  Index rank_messages = 0;  ///< Sent and received.
  Index rank_bytes_sent = 0;
  /// Of one warm factorization and solve.
  Traffic traffic;
  Index rank_heap_bytes = 0;
  Index total_heap_bytes = 0;
  Index peak_bytes = 0;
  std::vector<RankEvent> timeline;

  [[nodiscard]] double warm_seconds() const { return seconds.factor + seconds.solve; }
};

/// Collective.
Measurement measure(const Communicator& comm, const BenchCase& subject, int repeat,
                    bool keep_timeline);

}  // namespace tricycle::app
