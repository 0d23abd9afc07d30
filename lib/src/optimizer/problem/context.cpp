#include "problem/context.hpp"

#include <array>
#include <ctime>

#include "core/text.hpp"

namespace tricycle::detail {
namespace {

constexpr double kNoLimit = 1e19;

double cpu_seconds() {
  return static_cast<double>(std::clock()) / CLOCKS_PER_SEC;
}

}  // namespace

Context::Context(const Communicator& communicator, const NlpOptions& given, SolveCache& kept)
    : comm(communicator),
      options(given),
      cache(kept),
      started_(wall_seconds()),
      cpu_started_(given.max_cpu_time < kNoLimit ? cpu_seconds() : 0) {}

bool Context::wants_to_stop() {
  if (reason_ != kNone) return true;
  if (options.max_cpu_time < kNoLimit && cpu_seconds() - cpu_started_ > options.max_cpu_time)
    reason_ = kCpu;
  if (wall_seconds() - started_ > options.max_wall_time) reason_ = kWall;
  try {
    for (const auto* ask : {&options.interrupted, &options.kkt.stop}) {
      if (*ask && (*ask)()) reason_ = kInterrupt;
    }
  } catch (...) {
    failure = std::current_exception();
  }
  if (failure) reason_ = kFailure;
  return reason_ != kNone;
}

std::optional<Ending> Context::limit_reached(int max_iter) {
  const int reason = comm.max<int>(wants_to_stop() ? reason_ : kNone);
  if (reason == kFailure) comm.agree(failure);
  if (reason == kInterrupt) return Ending{Status::interrupted, "interrupted"};
  if (reason != kNone) {
    return Ending{Status::time_limit,
                  concat("the time limit was reached (",
                         reason == kCpu ? "max_cpu_time" : "max_wall_time", ")"),
                  reason == kCpu ? Cause::cpu_time : Cause::none};
  }
  if (result.iterations < max_iter) return std::nullopt;
  return Ending{Status::iteration_limit, "the iteration limit was reached (max_iter)"};
}

void Context::finish_clocks() {
  NlpResult::Seconds& seconds = result.seconds;
  std::array clocks{seconds.total + wall_seconds() - started_, seconds.evaluation,
                    seconds.linear_algebra};
  comm.reduce<double>(clocks, Op::max);
  seconds = {clocks[0], clocks[1], clocks[2]};
}

void Context::print(int level, const std::string& line) {
  try {
    if (prints(level)) options.log(line);
  } catch (...) {
    failure = std::current_exception();
  }
}

std::pair<double, std::string> worst_of(const Communicator& comm, double size, std::string name) {
  const double largest = comm.max(size);
  comm.broadcast(name, comm.min(size == largest ? comm.rank() : comm.size() - 1));
  return {largest, name};
}

std::vector<std::string> join_lines(const Communicator& comm,
                                    const std::vector<std::string>& lines) {
  std::vector<char> text;
  for (const std::string& line : lines) {
    const std::string_view up_to_null(line.c_str());
    text.insert(text.end(), up_to_null.begin(), up_to_null.end());
    text.push_back(0);
  }
  text = comm.join(text);
  std::vector<std::string> all;
  for (std::size_t at = 0; at < text.size(); at += all.back().size() + 1)
    all.emplace_back(&text[at]);
  return all;
}

}  // namespace tricycle::detail
