#pragma once

#include "core/communicator.hpp"
#include "tricycle/options.hpp"

namespace tricycle::detail {

struct Trace {
  std::function<void(const TraceEvent&)> listener;
  const Communicator& comm;
};

/// Reports its lifetime as an event, if anyone is listening.
class Traced {
 public:
  Traced(const Trace& trace, TraceEvent::Kind kind, int block, std::size_t bytes = 0)
      : trace_(trace), event_{kind, block, trace.listener ? trace.comm.seconds() : 0, 0, bytes} {}
  ~Traced() {
    if (!trace_.listener) return;
    event_.end = trace_.comm.seconds();
    trace_.listener(event_);
  }
  Traced(const Traced&) = delete;
  Traced& operator=(const Traced&) = delete;

 private:
  const Trace& trace_;
  TraceEvent event_;
};

}  // namespace tricycle::detail
