#pragma once

#include <exception>
#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "core/communicator.hpp"
#include "problem/observer.hpp"
#include "tricycle/nlp_options.hpp"
#include "tricycle/nlp_result.hpp"

namespace tricycle::detail {

class KktMatrix;

/// What one solve keeps for the next.
struct SolveCache {
  /// Analysed KKT matrices, the latest last, for problems with the same pattern.
  std::vector<std::shared_ptr<KktMatrix>> matrices;
  /// The hash of the last options that were found valid, and the same on all ranks.
  std::optional<std::uint64_t> checked_options;
  Recycler memory;
};

/// How a run of the barrier loop ended.
struct Ending {
  Status status = Status::failed;
  std::string message;  ///< Empty for a plain optimum, so that the usual ending needs no memory.
  Cause cause = Cause::none;

  [[nodiscard]] std::string_view text() const {
    return message.empty() ? std::string_view("an optimal solution was found") : message;
  }
  [[nodiscard]] bool solved() const {
    return status == Status::optimal || status == Status::acceptable;
  }
  [[nodiscard]] bool met_limit() const {
    return status == Status::time_limit || status == Status::interrupted ||
           status == Status::iteration_limit;
  }
};

inline Ending optimal() {
  return {Status::optimal, {}};
}
inline Ending diverging() {
  return {Status::diverging, "the iterates diverge, so the problem may be unbounded"};
}

/// What all the phases and rounds of one solve share: options, limits, counts and the log.
class Context {
 public:
  Context(const Communicator& comm, const NlpOptions& options, SolveCache& cache);

  const Communicator& comm;
  const NlpOptions& options;  ///< As the user gave them.
  SolveCache& cache;
  NlpResult result;
  /// An exception from the user's functions, waiting for the next collective check.
  std::exception_ptr failure;
  Observer observer;
  int last_observed = -1;  ///< The last iteration that it was told of.

  /// Whether this rank has met a time limit, an interrupt or a failure. Does not communicate.
  [[nodiscard]] bool wants_to_stop();
  /// Collective. Why the work must stop now, if it must, given the count of iterations to stop at.
  [[nodiscard]] std::optional<Ending> limit_reached(int max_iter);
  /// Collective. Turns this rank's clocks into the slowest rank's.
  void finish_clocks();

  [[nodiscard]] bool prints(int level) const {
    return comm.rank() == 0 && options.log && options.print_level >= level;
  }
  void print(int level, const std::string& line);

 private:
  enum Reason : int { kNone, kCpu, kWall, kInterrupt, kFailure };

  Reason reason_ = kNone;  ///< Once set it stays, since the user may say stop only once.
  double started_;
  double cpu_started_;
};

/// Adds its lifetime to a number of seconds.
class Stopwatch {
 public:
  explicit Stopwatch(double& seconds) : seconds_(seconds) { seconds_ -= wall_seconds(); }
  ~Stopwatch() { seconds_ += wall_seconds(); }
  Stopwatch(const Stopwatch&) = delete;
  Stopwatch& operator=(const Stopwatch&) = delete;

 private:
  double& seconds_;
};

/// Collective. The name that comes with the largest `size` on any rank, and that size.
std::pair<double, std::string> worst_of(const Communicator& comm, double size, std::string name);

/// Collective. The ranks' lists of lines, joined in rank order.
std::vector<std::string> join_lines(const Communicator& comm,
                                    const std::vector<std::string>& lines);

}  // namespace tricycle::detail
