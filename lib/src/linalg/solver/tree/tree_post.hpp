#pragma once

#include <optional>
#include <span>

#include "solver/reduction/trace.hpp"
#include "tricycle/report.hpp"

namespace tricycle::detail {

/// The messages for one front of the tree across the ranks. It counts those that are sent, and
/// traces its own lifetime as elimination, except while it waits for a message.
class TreePost {
 public:
  TreePost(const Trace& trace, int block, Work& work) : trace_(trace), block_(block), work_(work) {
    resume();
  }

  /// The values must stay as they are until Transport::wait.
  void start_send(std::span<const double> values, int to) {
    const Traced sent(trace_, TraceEvent::Kind::send, block_, values.size_bytes());
    trace_.comm.transport().start_send(Buffer::of(values.data(), count(values)), to, kElementTag);
    ++work_.messages;
    work_.bytes += static_cast<Index>(values.size_bytes());
  }

  /// An empty span discards the message.
  void receive(std::span<double> values, int from) {
    working_.reset();
    {
      const Traced waiting(trace_, TraceEvent::Kind::receive, block_);
      trace_.comm.transport().receive(Buffer::of(values.data(), count(values)), from, kElementTag);
    }
    resume();
  }

 private:
  void resume() { working_.emplace(trace_, TraceEvent::Kind::eliminate, block_); }

  const Trace& trace_;
  int block_;
  Work& work_;
  std::optional<Traced> working_;
};

}  // namespace tricycle::detail
