// Solvers with threads, in a lone process, against closed forms and known solutions.
#include <sched.h>
#include <sys/wait.h>
#include <unistd.h>

#include <cmath>
#include <numbers>
#include <random>
#include <thread>

#include "solver/driver/driver.hpp"
#include "support/checks.hpp"

namespace tricycle::test {
namespace {

using detail::count;
using detail::Driver;
using detail::StagedMatrix;

/// A matrix, by its entries or by whole blocks, and what is known about it.
struct Example {
  Triplets entries;
  std::vector<int> stages;
  /// If there are any, the solver is given the blocks: each of this order, by columns.
  int block_order = 0;
  std::array<std::vector<double>, 3> blocks;
  std::optional<Index> negative;
  std::optional<double> log_determinant;

  [[nodiscard]] int order() const { return count(stages); }
  [[nodiscard]] bool symmetric() const { return entries.symmetry == Symmetry::symmetric; }

  [[nodiscard]] std::shared_ptr<StagedMatrix> matrix() const {
    if (block_order == 0) return std::make_shared<StagedMatrix>(nullptr, entries, stages);
    const std::vector<int> sizes(order() / block_order, block_order);
    detail::BlockList list(detail::Communicator(), sizes, entries.symmetry);
    list.add_whole_blocks();
    return std::make_shared<StagedMatrix>(nullptr, list,
                                          detail::ValueArrays{blocks[0], blocks[1], blocks[2]});
  }
  void set_values(StagedMatrix& matrix) const {
    block_order == 0 ? matrix.set_values(entries.values)
                     : matrix.set_values(detail::ValueArrays{blocks[0], blocks[1], blocks[2]});
  }

  /// For vectors that lie one after another.
  [[nodiscard]] std::vector<double> times(const std::vector<double>& x, bool transposed) const {
    std::vector<double> b(x.size(), 0);
    for (std::size_t start = 0; start < x.size(); start += order()) {
      for (int e = 0; e < count(entries.values); ++e) {
        const Index i = entries.rows[e];
        const Index j = entries.columns[e];
        if (symmetric() || !transposed) b[start + i] += entries.values[e] * x[start + j];
        if (symmetric() ? i != j : transposed) b[start + j] += entries.values[e] * x[start + i];
      }
    }
    return b;
  }
};

/// Second differences on a box, less a shift that makes them indefinite. A wind makes the matrix
/// nonsymmetric, though still similar to one whose eigenvalues are known.
Example mesh(std::array<int, 3> sides, double shift, double wind = 0) {
  const int order = sides[0] * sides[1] * sides[2];
  Example mesh;
  mesh.entries.local_rows = order;
  mesh.entries.symmetry = wind == 0 ? Symmetry::symmetric : Symmetry::general;
  mesh.stages.assign(order, 0);
  Index negative = 0;
  mesh.log_determinant = 0;
  for (int row = 0; row < order; ++row) {
    // The diagonal is given in two pieces, as an optimizer gives it.
    mesh.entries.add(row, row, 6);
    mesh.entries.add(row, row, -shift);
    double eigenvalue = 6 - shift;
    for (int axis = 0, step = 1; axis < 3; step *= sides[axis++]) {
      const int place = row / step % sides[axis];
      eigenvalue -= 2 * std::sqrt(1 - wind * wind) *
                    std::cos(std::numbers::pi * (place + 1) / (sides[axis] + 1));
      if (place > 0) mesh.entries.add(row, row - step, -1 - wind);
      if (place > 0 && wind != 0) mesh.entries.add(row - step, row, -1 + wind);
    }
    negative += eigenvalue < 0 ? 1 : 0;
    *mesh.log_determinant += std::log(std::abs(eigenvalue));
  }
  if (wind == 0) mesh.negative = negative;
  return mesh;
}

/// The KKT matrix of a convex control problem whose stages share some parameters. It has one
/// negative eigenvalue for each constraint.
Example control(int stages, int states, int parameters) {
  std::mt19937 random(stages);
  std::uniform_real_distribution<double> uniform(-1, 1);
  Example kkt;
  kkt.stages.assign(parameters, kBorder);
  for (int p = 0; p < parameters; ++p) kkt.entries.add(p, p, stages);
  for (int stage = 0; stage < stages; ++stage) {
    const int first = kkt.order();
    kkt.stages.resize(first + 2 * states, stage);
    for (int i = 0; i < states; ++i) {
      const int constraint = first + states + i;
      kkt.entries.add(first + i, first + i, std::pow(10, 2 * uniform(random)));
      // Each coupling is given in two pieces.
      for (int piece = 0; piece < 2; ++piece) kkt.entries.add(constraint, first + i, 0.5);
      for (int j = 0; stage > 0 && j < states; ++j)
        kkt.entries.add(constraint, first - 2 * states + j, uniform(random) / states);
      if (i < parameters) kkt.entries.add(constraint, i, uniform(random));
    }
  }
  kkt.entries.local_rows = kkt.order();
  kkt.negative = Index{stages} * states;
  return kkt;
}

/// Random blocks with a dominant diagonal, whose signs give the inertia.
Example dense_chain(int stages, int order, Symmetry symmetry) {
  std::mt19937 random(order);
  std::uniform_real_distribution<double> uniform(-1, 1);
  Example chain;
  chain.block_order = order;
  chain.entries.local_rows = Index{stages} * order;
  chain.entries.symmetry = symmetry;
  const auto add_block = [&](int array, int row_stage, int column_stage) {
    for (int j = column_stage * order; j < (column_stage + 1) * order; ++j) {
      for (int i = row_stage * order; i < (row_stage + 1) * order; ++i) {
        const double value = i != j ? uniform(random) : (i % 3 == 0 ? -3 : 3) * order;
        chain.blocks[array].push_back(value);
        if (i >= j || !chain.symmetric()) chain.entries.add(i, j, value);
      }
    }
  };
  for (int stage = 0; stage < stages; ++stage) {
    chain.stages.resize(chain.order() + order, stage);
    add_block(0, stage, stage);
    if (stage > 0) add_block(1, stage, stage - 1);
    if (stage > 0 && !chain.symmetric()) add_block(2, stage - 1, stage);
  }
  if (chain.symmetric()) chain.negative = (chain.order() + 2) / 3;
  return chain;
}

struct Solving {
  const Example& example;
  std::shared_ptr<StagedMatrix> matrix;
  Driver driver;

  Solving(const Example& given, const SolverOptions& options)
      : example(given), matrix(given.matrix()), driver(matrix, options) {}

  /// Factors, and solves for one vector and for many, both ways round. Checks all that, and returns
  /// the numbers that came out.
  std::vector<double> run() {
    example.set_values(*matrix);
    driver.factor();
    if (example.negative) {
      EXPECT_EQ(text_of(driver.inertia()),
                text_of(Inertia{example.order() - *example.negative, *example.negative, 0, true}));
    }
    std::vector<double> found;
    for (const int columns : {1, 17}) {
      for (const bool transposed : {false, true}) {
        if (transposed && example.symmetric()) continue;
        std::vector<double> wanted(static_cast<std::size_t>(columns) * example.order());
        for (int i = 0; i < count(wanted); ++i) wanted[i] = 1 + i % 7;
        std::vector<double> x(wanted.size());
        const SolveResult result =
            driver.solve(example.times(wanted, transposed), x, columns, transposed);
        EXPECT_TRUE(result.solved());
        // Refinement could make up for a sum that was lost, but not so soon.
        EXPECT_LE(result.refinement_steps, 1);
        double error = 0;
        for (int i = 0; i < count(x); ++i) error = std::max(error, std::abs(x[i] - wanted[i]));
        EXPECT_LT(error, 1e-7);
        found.insert(found.end(), x.begin(), x.end());
      }
    }
    EXPECT_EQ(driver.report().fallback, "");
    found.push_back(driver.determinant().log_abs);
    if (example.log_determinant) {
      EXPECT_NEAR(found.back(), *example.log_determinant, 1e-6);
    }
    return found;
  }
};

/// While it lives, this thread may run on just one core.
class OneCore {
 public:
  OneCore() {
    sched_getaffinity(0, sizeof before_, &before_);
    cpu_set_t one;
    CPU_ZERO(&one);
    CPU_SET(sched_getcpu(), &one);
    sched_setaffinity(0, sizeof one, &one);
  }
  ~OneCore() { sched_setaffinity(0, sizeof before_, &before_); }
  OneCore(const OneCore&) = delete;
  OneCore& operator=(const OneCore&) = delete;

 private:
  cpu_set_t before_{};
};

/// The results must be right, and have the same bits whether the parts run side by side or in turn.
/// Returns the last report.
Report check(const Example& example, SolverOptions options = {}) {
  Report report;
  for (const int threads : {1, 2, 5}) {
    SCOPED_TRACE(std::to_string(threads) + " threads, order " + std::to_string(example.order()));
    options.threads = threads;
    Solving shared(example, options);
    const std::vector<std::vector<double>> found{shared.run(), shared.run()};
    report = shared.driver.report();
    const OneCore bound;
    Solving in_turn(example, options);
    for (const std::vector<double>& numbers : found) EXPECT_TRUE(in_turn.run() == numbers);
  }
  return report;
}

TEST(Threads, MeshesWithLargeFronts) {
  check(mesh({16, 16, 17}, 0.3));
  check(mesh({70, 90, 1}, 2.1));
}

TEST(Threads, MeshesThatAreNotSymmetric) {
  check(mesh({14, 14, 15}, 0, 0.1));
}

TEST(Threads, DelayedPivotsCrossFromPartToPart) {
  EXPECT_GT(check(mesh({50, 60, 1}, 5.7), {.pivot_threshold = 0.4}).work.delayed_pivots, 0);
  EXPECT_GT(check(mesh({50, 60, 1}, 5.7, 0.01), {.pivot_threshold = 0.4}).work.delayed_pivots, 0);
}

TEST(Threads, ControlProblemsInLanes) {
  EXPECT_GT(check(control(800, 4, 0)).work.lane_stages, 0);
  check(control(500, 5, 3), {.kernel = Kernel::lanes});
  check(control(200, 8, 2), {.method = Method::tcr, .pivot_threshold = 1e-3});
}

TEST(Threads, ALongChainWithoutStagesIsTakenFromBothEnds) {
  EXPECT_TRUE(contains(check(mesh({1, 6, 1500}, 0)).reason, "from both ends"));
}

TEST(Threads, DenseChains) {
  for (const Symmetry symmetry : {Symmetry::symmetric, Symmetry::general}) {
    check(dense_chain(1500, 3, symmetry));
    check(dense_chain(31, 37, symmetry));
    check(dense_chain(3, 180, symmetry));
    check(dense_chain(4, 150, symmetry), {.method = Method::partitioned});
  }
}

TEST(Threads, NullPivotsOfAllPartsAreReported) {
  Example kkt = control(600, 4, 0);
  const std::vector<Index> emptied{7, 2399, 4791};
  for (int e = 0; e < count(kkt.entries.values); ++e) {
    if (std::ranges::count(emptied, kkt.entries.rows[e]) > 0) kkt.entries.values[e] = 0;
  }
  Driver driver(kkt.matrix(), {.threads = 3});
  driver.factor();
  EXPECT_EQ(text_of(driver.inertia()), "2400 2397 3 exact");
  EXPECT_EQ(driver.report().null_pivots, emptied);
}

TEST(Threads, ValuesThatAreNotFiniteAreRefusedInAnyShare) {
  for (Example example : {control(800, 4, 0), dense_chain(40, 30, Symmetry::general)}) {
    const Solving solving(example, {.threads = 2});
    (example.block_order == 0 ? example.entries.values : example.blocks[0]).back() = NAN;
    EXPECT_TRUE(refuses([&] { example.set_values(*solving.matrix); }, "nan"));
  }
}

TEST(Threads, OnlyTheCallerIsCalledBackAndCanInterrupt) {
  const Example example = mesh({18, 18, 18}, 0);
  const auto on_caller = [caller = std::this_thread::get_id()] {
    EXPECT_EQ(std::this_thread::get_id(), caller);
  };
  bool stopping = false;
  const auto stop = [&] {
    on_caller();
    return stopping;
  };
  Solving solving(example,
                  {.trace = [&](const TraceEvent&) { on_caller(); }, .stop = stop, .threads = 2});
  const std::vector<double> first = solving.run();
  stopping = true;
  EXPECT_THROW(solving.driver.factor(), Interrupted);
  stopping = false;
  EXPECT_TRUE(solving.run() == first);
}

TEST(Threads, AChildOfAForkGoesOnWithItsParentsSolver) {
#ifdef __SANITIZE_THREAD__
  GTEST_SKIP() << "the thread sanitizer cannot follow threads that start in the child of a fork";
#endif
  const Example example = control(800, 4, 2);
  std::optional<Solving> used(std::in_place, example, SolverOptions{.threads = 2});
  std::optional<Solving> dropped(std::in_place, example, SolverOptions{.threads = 2});
  dropped->run();
  used->run();
  const std::vector<double> expected = used->run();
  const pid_t child = fork();
  if (child == 0) {
    alarm(60);
    dropped.reset();
    const bool same = used->run() == expected;
    used.reset();
    _exit(same && !HasFailure() ? 0 : 1);
  }
  int status = -1;
  waitpid(child, &status, 0);
  EXPECT_EQ(status, 0);
  EXPECT_TRUE(used->run() == expected);
}

TEST(Threads, TheOptionIsCheckedAndAShortageOfCoresIsReported) {
  const Example example = control(3, 2, 0);
  EXPECT_TRUE(refuses([] { SolverOptions().set("threads", "two"); }, "threads"));
  for (const int threads : {0, 257})
    EXPECT_TRUE(refuses([&] { Driver(example.matrix(), {.threads = threads}); }, "threads"));
  const OneCore bound;
  EXPECT_TRUE(contains(Driver(example.matrix(), {.threads = 2}).report().reason, "--bind-to none"));
}

}  // namespace
}  // namespace tricycle::test
