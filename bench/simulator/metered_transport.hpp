// The clock of a simulated rank, and the transport that drives it.
//
// SimGrid times the messages. The computation between two calls of the transport really runs, and
// the rank's simulated clock then advances by the processor time that it took. A simulated job
// waits for the slowest of its ranks, so among a thousand ranks that share one real core it would
// wait for every disturbance of that core. The work is therefore run several times, and each
// stretch of computation is charged the least time that it has taken so far.
#pragma once

#include <cstdint>
#include <memory>
#include <vector>

#include "core/communicator.hpp"

namespace tricycle::simulator {

class Meter {
 public:
  /// What this rank did between start and stop.
  struct Reading {
    double seconds = 0;
    double computing_seconds = 0;
    int collectives = 0;
    int messages = 0;  ///< Sent from point to point.
  };
  enum class Call { collective, send, other };

  void start();
  Reading stop();
  /// Ends a stretch of computation before a call of MPI. `resume` begins the next.
  void pause(Call call);
  void resume();

 private:
  struct Stretch {
    /// A hash of the calls up to its end. Only stretches that agree in it are compared.
    std::uint64_t history;
    double seconds;
  };

  bool running_ = false;
  Reading reading_;
  std::vector<Stretch> fastest_;
  std::size_t next_ = 0;
  std::uint64_t history_ = 0;
  double started_ = 0;
  double resumed_ = 0;
};

/// Passes every call on to `inner`, and tells `meter` of it.
std::unique_ptr<detail::Transport> metered(std::unique_ptr<detail::Transport> inner, Meter& meter);

}  // namespace tricycle::simulator
