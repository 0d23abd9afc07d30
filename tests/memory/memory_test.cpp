// With operator new replaced: what a warm solver allocates, and what happens when one rank cannot.
#include <malloc.h>

#include <atomic>
#include <cstdlib>
#include <new>

#include "io/generated_system.hpp"
#include "support/chain.hpp"
#include "support/checks.hpp"

namespace {

std::atomic<long> allocations = 0;
/// If positive, counts down the allocations of at least kLarge bytes to one that fails.
std::atomic<long> fuse = 0;
constexpr std::size_t kLarge = 8192;

void* allocate(std::size_t size, std::size_t alignment) {
  ++allocations;
  void* memory = nullptr;
  if ((size >= kLarge && fuse > 0 && --fuse == 0) || posix_memalign(&memory, alignment, size) != 0)
    throw std::bad_alloc();
  return memory;
}

}  // namespace

void* operator new(std::size_t size) {
  return allocate(size, alignof(std::max_align_t));
}
void* operator new(std::size_t size, std::align_val_t alignment) {
  return allocate(size, static_cast<std::size_t>(alignment));
}
[[gnu::noinline]] void operator delete(void* memory) noexcept {
  std::free(memory);
}
void operator delete(void* memory, std::size_t /*size*/) noexcept {
  operator delete(memory);
}
void operator delete(void* memory, std::align_val_t /*alignment*/) noexcept {
  operator delete(memory);
}

namespace tricycle::test {
namespace {

TEST(Memory, TenThousandWarmSolvesAllocateNothing) {
  std::mt19937 random(1);
  const Chain chain = random_kkt(random, 30, kBorderRows);
  const std::vector<double> values = chain.share().values;
  BlockTridiagonalMatrix matrix = chain.distribute();
  const std::vector<double> b(matrix.local_rows(), 1);
  std::vector<double> x(b.size());
  for (const Kernel kernel : {Kernel::lanes, Kernel::pivoting}) {
    Solver solver(matrix, with(Method::partitioned, kernel));
    const auto solve_times = [&](int times) {
      int solved = 0;
      for (int time = 0; time < times; ++time) {
        matrix.set_values(values);
        solver.factor();
        solved += solver.solve(b, x).solved() ? 1 : 0;
      }
      return solved;
    };
    solve_times(3);
    const long before = allocations;
    const std::size_t heap = mallinfo2().uordblks;
    const int times = size_of() == 1 ? 10000 : 200;
    const int solved = solve_times(times);
    EXPECT_EQ(allocations - before, 0);
    EXPECT_EQ(solved, times);
    // MPI and PETSc allocate by malloc, and MPI fills its pools as it goes.
    EXPECT_LE(mallinfo2().uordblks, heap + (size_of() == 1 ? 0 : 1 << 20));
  }
}

TEST(Memory, ThreadsReportRunningOutAndOnceWarmAllocateNothing) {
  std::mt19937 random(3);
  const Chain chain = random_kkt(random, 1000 * size_of(), kBorderRows);
  const std::vector<double> values = chain.share().values;
  BlockTridiagonalMatrix matrix = chain.distribute();
  const std::vector<double> b(matrix.local_rows(), 1);
  std::vector<double> x(b.size());
  for (const Kernel kernel : {Kernel::lanes, Kernel::pivoting}) {
    Solver solver(matrix, {.kernel = kernel, .threads = 3});
    // Each try gets further than the last.
    int failures = 0;
    for (bool done = false; !done;) {
      fuse = rank_in() == 0 ? 1 + failures * failures : 0;
      try {
        solver.factor();
        done = true;
      } catch (const Error& error) {
        EXPECT_TRUE(contains(error.what(), "out of memory"));
        ++failures;
      }
      fuse = 0;
    }
    EXPECT_GT(failures, 0);
    long before = 0;
    for (int time = -3; time < 20; ++time) {
      if (time == 0) before = allocations;
      matrix.set_values(values);
      solver.factor();
      EXPECT_TRUE(solver.solve(b, x).solved());
    }
    EXPECT_EQ(allocations - before, 0);
  }
}

TEST(Memory, RunningOutOnOneRankInAnyPhaseIsTheSameErrorOnAll) {
  std::mt19937 random(2);
  Chain chain = random_kkt(random, 700 * size_of(), kWideCouplings | kBorderRows);
  chain.shuffle(random);
  const Triplets triplets = chain.share();
  std::vector<double> x(triplets.local_rows, 1);
  for (const int victim : {0, size_of() - 1}) {
    int failures = 0;
    // Every large allocation fails in turn, until a run gets through.
    for (bool done = false; !done; ++failures) {
      fuse = rank_in() == victim ? failures + 1 : 0;
      try {
        const BlockTridiagonalMatrix matrix(MPI_COMM_WORLD, triplets,
                                            find_structure(MPI_COMM_WORLD, triplets));
        Solver solver(matrix, with(Method::partitioned));
        solver.factor();
        matrix.multiply(x, x);
        done = true;
        EXPECT_TRUE(solver.solve(x, x).solved());
      } catch (const Error& error) {
        EXPECT_TRUE(contains(error.what(), "out of memory"));
      }
      fuse = 0;
    }
    EXPECT_GT(failures, 30);
  }
}

/// A mesh that is dissected on several ranks, and whose top front is spread over them.
BlockTridiagonalMatrix mesh(std::vector<double>& values) {
  const auto recipe = detail::Recipe::parse("mesh,stages=20,side=20");
  const detail::GeneratedShare share(recipe, share_stages(MPI_COMM_WORLD, recipe.stages));
  values.assign(share.values().begin(), share.values().end());
  return share.assemble(MPI_COMM_WORLD);
}

TEST(Memory, WarmSolvesOfADividedMatrixAllocateNothing) {
  std::vector<double> values;
  BlockTridiagonalMatrix matrix = mesh(values);
  Solver solver(matrix);
  std::vector<double> x(matrix.local_rows(), 1);
  long before = 0;
  for (int time = 0; time < 5; ++time) {
    if (time == 2) before = allocations;
    matrix.set_values(values);
    solver.factor();
    EXPECT_TRUE(solver.solve(x, x).solved());
  }
  EXPECT_EQ(allocations - before, 0);
}

TEST(Memory, RunningOutInADissectionOrAWideFrontIsTheSameErrorOnAll) {
  if (size_of() == 1) GTEST_SKIP();
  std::vector<double> values;
  const auto fails_in_turn = [](int victim, const auto& work) {
    int failures = 0;
    for (long length = 1;; length += 1 + length / 4) {
      try {
        work(rank_in() == victim ? length : 0);
        fuse = 0;
        return failures;
      } catch (const Error& error) {
        ++failures;
        EXPECT_TRUE(contains(error.what(), "out of memory"));
      }
      fuse = 0;
    }
  };
  // The analysis makes thousands of large allocations, so only some of them are tried.
  EXPECT_GT(fails_in_turn(0,
                          [&](long length) {
                            const BlockTridiagonalMatrix matrix = mesh(values);
                            fuse = length;
                            const Solver solver(matrix);
                          }),
            10);
  const BlockTridiagonalMatrix matrix = mesh(values);
  std::vector<double> x(matrix.local_rows(), 1);
  for (int victim = 0; victim < size_of(); ++victim) {
    // A solver keeps what it has got, so each try fails at the allocation after the last one's.
    Solver solver(matrix);
    EXPECT_TRUE(contains(solver.report().reason, "dissected"));
    EXPECT_GT(fails_in_turn(victim,
                            [&](long length) {
                              fuse = std::min(length, 2L);
                              solver.factor();
                            }),
              10);
    EXPECT_TRUE(solver.solve(x, x).solved());
  }
}

}  // namespace
}  // namespace tricycle::test
