#include "core/thread_pool.hpp"

#include <pthread.h>
#include <sched.h>

#include <bit>
#include <cfenv>
#include <chrono>
#include <condition_variable>
#include <csignal>
#include <cstdint>
#include <exception>
#include <mutex>
#include <thread>
#include <utility>
#include <vector>

#include "core/interrupt.hpp"

namespace tricycle::detail {
namespace {

/// A number that changes in the child of each `fork`.
int fork_generation() {
  static std::atomic<int> generation = 0;
  [[maybe_unused]] static const int registered =
      pthread_atfork(nullptr, nullptr, [] { ++generation; });
  return generation.load(std::memory_order_relaxed);
}

/// Which pool the present thread works for, as which of its threads, and inside how many tasks.
struct Employment {
  const ThreadPool* pool = nullptr;
  int thread = 0;
  int depth = 0;
};
thread_local Employment employment;

void pause_core() {
#if defined(__x86_64__)
  __builtin_ia32_pause();
#elif defined(__aarch64__)
  asm volatile("yield");
#endif
}

}  // namespace

int usable_cores() {
#ifdef __linux__
  cpu_set_t allowed;
  if (sched_getaffinity(0, sizeof allowed, &allowed) == 0) return CPU_COUNT(&allowed);
#endif
  return static_cast<int>(std::max(std::thread::hardware_concurrency(), 1U));
}

/// The workers, and the jobs that are open to them: the caller's, and one for each thread that is
/// inside a task of that.
class ThreadPool::Crew {
 public:
  /// Makes do with fewer workers if the system refuses some.
  explicit Crew(const ThreadPool& pool) : jobs_(pool.running() + 1) {
    workers_.reserve(pool.running());
    sigset_t all;
    sigset_t before;
    sigfillset(&all);
    pthread_sigmask(SIG_SETMASK, &all, &before);
    try {
      for (int thread = 1; thread < pool.running(); ++thread)
        workers_.emplace_back([this, &pool, thread] { serve(pool, thread); });
    } catch (const std::exception&) {
      // The threads that did start take all the tasks.
    }
    pthread_sigmask(SIG_SETMASK, &before, nullptr);
  }

  ~Crew() {
    dismissed_ = true;
    wake();
    for (std::thread& worker : workers_) worker.join();
  }
  Crew(const Crew&) = delete;
  Crew& operator=(const Crew&) = delete;

  /// Whether the workers were left behind in the parent of a `fork`.
  [[nodiscard]] bool is_of_parent() const { return generation_ != fork_generation(); }
  [[nodiscard]] bool has_failed() const { return jobs_[0].failed.load(std::memory_order_relaxed); }

  /// Returns what a task threw.
  std::exception_ptr run(const Tasks& tasks, const Stop* stop) noexcept {
    const bool outer = employment.depth == 0;
    Job& job = jobs_[outer ? 0 : 1 + employment.thread];
    job.open(tasks);
    wake();
    perform(job, 0);
    while (take_from(job)) {
    }
    const auto finished = [&] { return job.unfinished == 0; };
    while (!finished()) {
      if (outer && take_any()) continue;
      if (wait_for([&] { return finished() || (outer && any_open()); }, true)) continue;
      if (outer && stop != nullptr && !job.failed) job.attempt([&] { throw_if_stopped(*stop); });
    }
    return std::exchange(job.failure, nullptr);
  }

 private:
  /// A thread first draws a ticket, which entitles it to one task and keeps the job from closing.
  /// It then takes the task with its own number if that is left, since its cache is likely to hold
  /// the same share of the data from the job before.
  struct alignas(128) Job {
    static constexpr int kChosen = 64;

    std::atomic<int> tickets = 0;
    std::atomic<int> unfinished = 0;
    /// Which of the first kChosen tasks are left. Later ones go by the number of the ticket.
    std::atomic<std::uint64_t> left = 0;
    Tasks tasks{};
    std::atomic<bool> failed = false;
    std::exception_ptr failure;
    std::fenv_t arithmetic{};

    /// Task 0 is kept for the thread that opens the job.
    void open(const Tasks& given) {
      tasks = given;
      std::fegetenv(&arithmetic);
      failed.store(false, std::memory_order_relaxed);
      left.store(
          ~std::uint64_t{0} >> (kChosen - std::min(tasks.count, kChosen)) & ~std::uint64_t{1},
          std::memory_order_relaxed);
      unfinished.store(tasks.count, std::memory_order_relaxed);
      tickets = tasks.count - 1;
    }

    /// Returns -1 if no task is left.
    int claim(int thread) {
      int ticket = tickets.load(std::memory_order_relaxed);
      while (ticket > 0 && !tickets.compare_exchange_weak(ticket, ticket - 1)) {
      }
      if (ticket == 0) return -1;
      if (tasks.count - ticket >= kChosen) return tasks.count - ticket;
      for (std::uint64_t seen = left;;) {
        const bool own = thread < kChosen && (seen >> thread & 1) != 0;
        const int task = own ? thread : std::countr_zero(seen);
        if (left.compare_exchange_weak(seen, seen & ~(std::uint64_t{1} << task))) return task;
      }
    }

    template <class Work>
    void attempt(const Work& work) {
      try {
        work();
      } catch (...) {
        if (!failed.exchange(true)) failure = std::current_exception();
      }
    }
  };

  void serve(const ThreadPool& pool, int thread) {
    employment = {&pool, thread, 0};
    while (!dismissed_) {
      if (!take_any()) wait_for([&] { return dismissed_ || any_open(); }, false);
    }
  }

  [[nodiscard]] bool any_open() const {
    return std::ranges::any_of(jobs_, [](const Job& job) { return job.tickets > 0; });
  }

  bool take_any() {
    return std::ranges::any_of(jobs_, [&](Job& job) { return take_from(job); });
  }

  bool take_from(Job& job) {
    const int task = job.claim(employment.thread);
    if (task >= 0) perform(job, task);
    return task >= 0;
  }

  void perform(Job& job, int task) {
    const int thread = employment.thread;
    const int depth = std::exchange(employment.depth, &job == jobs_.data() ? 1 : 2);
    if (thread != 0) std::fesetenv(&job.arithmetic);
    if (!job.failed) job.attempt([&] { job.tasks.call(job.tasks.context, task, thread); });
    employment.depth = depth;
    if (--job.unfinished == 0) wake();
  }

  /// Spins, then yields its core to anyone who needs it, and then sleeps. A nap ends after some
  /// milliseconds. Returns whether `ready` holds.
  template <class Ready>
  bool wait_for(const Ready& ready, bool nap) {
    using namespace std::chrono_literals;
    constexpr int kSpins = 256;
    const auto tired = [start = std::chrono::steady_clock::now()] {
      return std::chrono::steady_clock::now() - start > 1ms;
    };
    do {
      for (int spin = 0; spin < kSpins; ++spin) {
        if (ready()) return true;
        pause_core();
      }
      std::this_thread::yield();
    } while (!tired());
    std::unique_lock lock(mutex_);
    ++sleepers_;
    if (nap) {
      alarm_.wait_for(lock, 20ms, ready);
    } else {
      alarm_.wait(lock, ready);
    }
    --sleepers_;
    return ready();
  }

  /// A sleeper counts itself before its last look, and a waker changes the state before it counts
  /// the sleepers, so one of them sees the other.
  void wake() {
    if (sleepers_ == 0) return;
    { const std::lock_guard lock(mutex_); }
    alarm_.notify_all();
  }

  int generation_ = fork_generation();
  std::vector<Job> jobs_;
  std::atomic<bool> dismissed_ = false;
  std::atomic<int> sleepers_ = 0;
  std::mutex mutex_;
  std::condition_variable alarm_;
  std::vector<std::thread> workers_;
};

ThreadPool::ThreadPool(int threads, int cores)
    : threads_(threads), running_(std::clamp(cores, 1, threads)) {}

ThreadPool::~ThreadPool() {
  forget_crew_of_parent();
  delete crew_;
}

ThreadPool& ThreadPool::serial() {
  static ThreadPool pool(1);
  return pool;
}

/// It cannot be destroyed: its threads do not exist here, and one of them may hold its lock.
void ThreadPool::forget_crew_of_parent() {
  if (crew_ != nullptr && crew_->is_of_parent()) crew_ = nullptr;
}

bool ThreadPool::stopping(const Stop& stop) const {
  const Employment& self = employment;
  if (self.pool == this && crew_->has_failed()) return true;
  return self.thread == 0 && stop && stop();
}

void ThreadPool::share(const Tasks& tasks, const Stop* stop) {
  Employment& self = employment;
  const auto run_alone = [&](int thread) {
    for (int i = 0; i < tasks.count; ++i) tasks.call(tasks.context, i, thread);
  };
  std::exception_ptr failure;
  if (self.pool == this) {
    if (self.depth > 1) return run_alone(self.thread);
    failure = crew_->run(tasks, nullptr);
  } else {
    if (self.pool != nullptr || busy_.exchange(true)) return run_alone(0);
    forget_crew_of_parent();
    try {
      if (crew_ == nullptr) crew_ = new Crew(*this);
    } catch (const std::bad_alloc&) {
      // Callers count on this not to fail on one rank alone.
      busy_ = false;
      return run_alone(0);
    }
    self.pool = this;
    failure = crew_->run(tasks, stop);
    self.pool = nullptr;
    busy_.store(false, std::memory_order_release);
  }
  if (failure) std::rethrow_exception(failure);
}

}  // namespace tricycle::detail
