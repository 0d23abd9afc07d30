// Stages from the order of the rows, which needs no gather.
#include <numeric>

#include "backends/connect.hpp"
#include "matrix/validation.hpp"
#include "structure/from_order.hpp"
#include "support/chain.hpp"
#include "support/checks.hpp"

namespace tricycle::test {
namespace {

constexpr int kStates = 4;
constexpr int kStageOrder = 15 * kStates;

/// Each stage has a band of variables, and then a constraint for each state that joins the end of
/// the band to the start of the next. Row i is at place[i].
Chain banded_chain(int stages, const std::function<int(int)>& place, bool final_time = false) {
  Chain chain;
  chain.stages.resize(stages * kStageOrder + (final_time ? 1 : 0));
  const auto add = [&](int i, int j, double value) {
    chain.entries.add(place(i), place(j), value);
  };
  for (int stage = 0; stage < stages; ++stage) {
    const int first = stage * kStageOrder;
    const int constraints = first + kStageOrder - kStates;
    for (int v = first; v < constraints; ++v) {
      add(v, v, 4);
      if (v >= first + 3 * kStates) add(v, v - 3 * kStates, 1);
    }
    for (int row = constraints; row < first + kStageOrder; ++row) {
      add(row, row - kStates, 1);
      if (stage + 1 < stages) add(row, row + kStates, -1);
      if (final_time) add(row, chain.order() - 1, 0.01);
    }
  }
  if (final_time) add(chain.order() - 1, chain.order() - 1, 1);
  return chain;
}

std::optional<std::vector<int>> from_order(const Chain& chain) {
  const detail::Communicator comm(detail::connect(MPI_COMM_WORLD));
  const Triplets share = chain.share();
  return detail::stages_from_order(comm, detail::validate(comm, share), share);
}

TEST(RowOrder, ALargeMatrixInStageOrderIsCutAtItsNarrowestAndSolved) {
  constexpr int kStages = 901;
  const Chain chain = banded_chain(kStages, std::identity(), true);
  const Structure structure = find_structure(MPI_COMM_WORLD, chain.share());
  EXPECT_EQ(structure.reason == "from the order of the rows", size_of() > 1);
  const BlockTridiagonalMatrix matrix(MPI_COMM_WORLD, chain.share(), structure);
  EXPECT_EQ(matrix.shape().border, 1);
  if (size_of() > 1) {
    EXPECT_EQ(std::ranges::max(matrix.shape().cut_sizes), 2 * kStates);
    EXPECT_GE(matrix.stages(), kStages - 3 * size_of());
  }
  Solver solver(matrix);
  solver.factor();
  EXPECT_EQ(solver.inertia().negative, kStages * kStates);
  std::vector<double> x(matrix.local_rows(), 1);
  matrix.multiply(x, x);
  EXPECT_TRUE(solver.solve(x, x).solved());
  EXPECT_LE(relative_difference(x, std::vector<double>(x.size(), 1)), 1e-10);
}

TEST(RowOrder, RowsThatAreOnlyRoughlyInOrderGiveBlockTridiagonalStages) {
  constexpr int kStages = 100;
  std::mt19937 random(1);
  for (int trial = 0; trial < 8; ++trial) {
    SCOPED_TRACE(trial);
    std::vector<int> places(std::size_t{kStages} * kStageOrder);
    std::iota(places.begin(), places.end(), 0);
    for (auto run = places.begin(); places.end() - run > 50;) {
      const auto end = run + 1 + static_cast<int>(random() % (6 * trial + 1));
      std::shuffle(std::exchange(run, end), end, random);
    }
    Chain chain = banded_chain(kStages, [&](int row) { return places[row]; });
    for (int stray = 0; stray < 2 * trial; ++stray) {
      const auto row = static_cast<Index>(random() % places.size());
      chain.entries.add(row, static_cast<Index>(random() % places.size()), 1);
    }
    const auto stages = from_order(chain);
    ASSERT_TRUE(stages.has_value());
    // The constructor refuses an entry outside the three block diagonals.
    EXPECT_GE(BlockTridiagonalMatrix(MPI_COMM_WORLD, chain.share(), *stages).stages(), size_of());
  }
}

TEST(RowOrder, RowsInNoOrderAreLeftToTheSearch) {
  std::mt19937 random(2);
  Chain chain = banded_chain(100, std::identity());
  chain.shuffle(random);
  EXPECT_FALSE(from_order(chain).has_value());
}

}  // namespace
}  // namespace tricycle::test
