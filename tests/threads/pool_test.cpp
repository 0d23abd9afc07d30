// The pool of threads by itself. Its workers run here even if the machine has too few cores.
#include <gtest/gtest.h>

#include <cfenv>
#include <thread>

#include "core/interrupt.hpp"
#include "core/thread_pool.hpp"

namespace tricycle::test {
namespace {

using detail::ThreadPool;

/// Runs task(whether this is a worker) on all threads of the pool at the same time.
template <class Task>
void on_every_thread(ThreadPool& pool, const Task& task, const ThreadPool::Stop* stop = nullptr) {
  std::atomic<int> arrived = 0;
  const auto meet = [&](int /*task*/, int thread) {
    for (++arrived; arrived < pool.running();) std::this_thread::yield();
    task(thread != 0);
  };
  pool.run(pool.running(), meet, stop);
}

TEST(Pool, EachTaskRunsOnceAndNoTwoAtOnceHaveOneThread) {
  ThreadPool pool(4, 4);
  for (const int tasks : {0, 1, 2, 5, 64, 65, 300}) {
    std::vector<int> runs(tasks, 0);
    std::vector<int> by_thread(pool.running(), 0);
    for (int round = 0; round < 20; ++round) {
      pool.run(tasks, [&](int task, int thread) {
        ++runs[task];
        const int before = by_thread.at(thread);
        std::this_thread::yield();
        by_thread[thread] = before + 1;
      });
    }
    EXPECT_EQ(runs, std::vector<int>(tasks, 20));
    EXPECT_EQ(by_thread[0] + by_thread[1] + by_thread[2] + by_thread[3], 20 * tasks);
  }
}

TEST(Pool, TasksHandOverTasksToAnyDepth) {
  ThreadPool pool(3, 3);
  std::vector<int> runs(125, 0);
  pool.run(5, [&](int i, int /*thread*/) {
    pool.run(5, [&](int j, int /*thread*/) {
      pool.run(5, [&](int k, int /*thread*/) { ++runs[25 * i + 5 * j + k]; });
    });
  });
  EXPECT_EQ(runs, std::vector<int>(125, 1));
}

TEST(Pool, WorkersWakeUpAndRoundAsTheCallerDoes) {
  ThreadPool pool(3, 3);
  for (const int mode : {FE_TONEAREST, FE_UPWARD, FE_TONEAREST}) {
    std::atomic<int> alike = 0;
    std::fesetround(mode);
    on_every_thread(pool, [&](bool /*is_worker*/) { alike += std::fegetround() == mode ? 1 : 0; });
    EXPECT_EQ(alike, 3);
    std::this_thread::sleep_for(std::chrono::milliseconds(10));
  }
}

TEST(Pool, WhatAWorkerThrowsReachesTheCallerAndStopsTheOthers) {
  ThreadPool pool(2, 2);
  const auto fail = [&](bool is_worker) {
    if (is_worker) throw std::bad_alloc();
    while (!pool.stopping({})) std::this_thread::yield();
    throw Interrupted("only because the worker failed");
  };
  EXPECT_THROW(on_every_thread(pool, fail), std::bad_alloc);
  on_every_thread(pool, [&](bool /*is_worker*/) { EXPECT_FALSE(pool.stopping({})); });
}

TEST(Pool, AWaitingCallerStillAsksWhetherToStop) {
  ThreadPool pool(2, 2);
  const ThreadPool::Stop stop = [caller = std::this_thread::get_id()] {
    EXPECT_EQ(std::this_thread::get_id(), caller);
    return true;
  };
  const auto linger = [&](bool is_worker) {
    while (is_worker && !pool.stopping(stop)) std::this_thread::yield();
  };
  EXPECT_THROW(on_every_thread(pool, linger, &stop), Interrupted);
}

TEST(Pool, TwoCallersMayUseItAtOnce) {
  ThreadPool pool(2, 2);
  const auto count_up = [&] {
    std::vector<int> runs(8, 0);
    for (int round = 0; round < 200; ++round)
      pool.run(8, [&](int i, int /*thread*/) { ++runs[i]; });
    EXPECT_EQ(runs, std::vector<int>(8, 200));
  };
  std::thread other(count_up);
  count_up();
  other.join();
}

}  // namespace
}  // namespace tricycle::test
