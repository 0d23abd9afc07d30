// The threads of one solver on one rank.
//
// Work is handed over as a few numbered tasks, and the caller takes part in it. A task goes to
// whichever thread is free, so the caller never waits for a worker that is asleep or has no core.
// For the same bits in every run, what a task computes must thus depend only on its number.
//
// A task may hand over tasks in turn. Threads that have finished their own help with those, which
// evens out subtrees of unequal cost.
//
// Workers start with the first work that is shared. They spin for a moment after each task, and
// then sleep. They take no signals, and compute with the floating-point settings of the caller. A
// task must not call MPI. The child of a `fork` has no workers, and starts its own.
#pragma once

#include <algorithm>
#include <atomic>
#include <functional>

#include "tricycle/triplets.hpp"

namespace tricycle::detail {

/// The cores that the calling thread may run on.
int usable_cores();

/// A thread's share of a simple pass over an array is at least this many items, some microseconds'
/// work.
inline constexpr Index kLeastInPass = 8192;

class ThreadPool {
 public:
  /// Says whether to abandon the work, as SolverOptions::stop does. It may be empty.
  using Stop = std::function<bool()>;
  static constexpr int kMostThreads = 256;

  /// Work is divided for `threads`, but no more than `cores` of them run.
  ThreadPool(int threads, int cores);
  explicit ThreadPool(int threads) : ThreadPool(threads, threads > 1 ? usable_cores() : 1) {}
  ~ThreadPool();
  ThreadPool(const ThreadPool&) = delete;
  ThreadPool& operator=(const ThreadPool&) = delete;

  /// A pool of one thread. It has no state, so anyone may use it at any time.
  static ThreadPool& serial();

  [[nodiscard]] int threads() const { return threads_; }
  /// How many of them can run at once.
  [[nodiscard]] int running() const { return running_; }

  /// Calls task(i, thread) for each i below `tasks`, about in ascending order, and returns when all
  /// are done. `thread` is below running(), and differs between tasks that run at the same time, so
  /// it can pick working storage. If a task throws, those that have not begun are dropped, and the
  /// first exception is thrown here. While the caller waits it asks `stop`, if that is given, and
  /// throws Interrupted if it says so. Only the start of the workers allocates.
  template <class Task>
  void run(int tasks, const Task& task, const Stop* stop = nullptr) {
    if (tasks <= 1 || running_ == 1) {
      for (int i = 0; i < tasks; ++i) task(i, 0);
      return;
    }
    const auto call = [](const void* erased, int i, int thread) {
      (*static_cast<const Task*>(erased))(i, thread);
    };
    share({tasks, call, &task}, stop);
  }

  /// Calls work(first, last) on equal ranges that cover the items from 0 to `size`: one for each
  /// thread, unless that makes them shorter than `least`.
  template <class Work>
  void split(Index size, Index least, const Work& work) {
    const int ranges = pieces(size, least);
    run(ranges, [&](int i, int /*thread*/) { work(size * i / ranges, size * (i + 1) / ranges); });
  }
  /// How many ranges `split` makes.
  [[nodiscard]] int pieces(Index size, Index least) const {
    return threads_ == 1 ? 1 : static_cast<int>(std::clamp<Index>(size / least, 1, threads_));
  }

  /// For a long task to ask now and then whether to give up: because another task has thrown, or
  /// because `stop` says so. Only the thread that called `run` asks `stop`.
  [[nodiscard]] bool stopping(const Stop& stop) const;

 private:
  struct Tasks {
    int count;
    void (*call)(const void* context, int task, int thread);
    const void* context;
  };
  class Crew;

  void share(const Tasks& tasks, const Stop* stop);
  void forget_crew_of_parent();

  int threads_, running_;
  /// Whether a caller is using the workers. Any other then does its work alone.
  std::atomic<bool> busy_ = false;
  Crew* crew_ = nullptr;
};

}  // namespace tricycle::detail
