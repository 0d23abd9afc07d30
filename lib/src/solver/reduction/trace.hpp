#pragma once

#include <mpi.h>

#include "tricycle/options.hpp"

namespace tricycle::detail {

using Trace = std::function<void(const TraceEvent&)>;

/// Reports its lifetime as an event, if anyone is listening.
class Traced {
 public:
  Traced(const Trace& trace, TraceEvent::Kind kind, int block, std::size_t bytes = 0)
      : trace_(trace), event_{kind, block, trace ? MPI_Wtime() : 0, 0, bytes} {}
  ~Traced() {
    if (!trace_) return;
    event_.end = MPI_Wtime();
    trace_(event_);
  }
  Traced(const Traced&) = delete;
  Traced& operator=(const Traced&) = delete;

 private:
  const Trace& trace_;
  TraceEvent event_;
};

}  // namespace tricycle::detail
