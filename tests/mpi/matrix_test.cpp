#include <cmath>

#include "mpi/petsc.hpp"
#include "support/chain.hpp"
#include "support/checks.hpp"
#include "support/petsc_matrix.hpp"

namespace tricycle::test {
namespace {

bool is_last_rank() {
  return rank_in() + 1 == size_of();
}

std::vector<double> product(const BlockTridiagonalMatrix& matrix, const std::vector<double>& x) {
  std::vector<double> y = share_of(x);
  matrix.multiply(y, y);
  return whole_of(y);
}

TEST(Matrix, MultipliesLikeTheDenseOne) {
  std::mt19937 random(1);
  for (int trial = 0; trial < 12; ++trial) {
    Chain chain = trial % 3 == 0 ? random_blocks(random, 1 + trial, 1, 6, 0.5, Symmetry::general)
                                 : random_kkt(random, trial, kAllTraits);
    if (trial % 2 == 0) chain.shuffle(random);
    const std::vector<double> x = random_vector(random, chain.order());
    EXPECT_LE(relative_difference(product(chain.distribute(), x), chain.dense().times(x)), 1e-14);
  }
}

TEST(Matrix, LabelsMayStartAnywhereAndHaveGaps) {
  std::mt19937 random(2);
  Chain chain = random_kkt(random, 9, kPlain);
  for (int& stage : chain.stages) stage = 7 + 1000 * stage;
  chain.shuffle(random);
  EXPECT_EQ(chain.distribute().stages(), 9);
}

TEST(Matrix, IsFilledByDenseAndSparseBlocksOfUnequalSize) {
  for (const int stages : {1, 2, 7}) {
    const auto size = [](int stage) { return 1 + stage % 3; };
    const StageRange mine = share_stages(MPI_COMM_WORLD, stages);
    std::vector<int> sizes;
    for (int s = mine.first; s < mine.last; ++s) sizes.push_back(size(s));
    Blocks blocks(mine.first, sizes);
    std::vector<double> expected;
    for (int s = mine.first; s < mine.last; ++s) {
      blocks.add_dense(s, s, size(s), std::vector<double>(std::size_t{1} * size(s) * size(s), s));
      if (s > 0) blocks.add(s, s - 1, 0, size(s - 1) - 1, 100);
      for (int row = 0; row < size(s); ++row) {
        const int couplings =
            (row == 0 && s > 0 ? 1 : 0) + (row + 1 == size(s) && s + 1 < stages ? 1 : 0);
        expected.push_back(s * size(s) + 100 * couplings);
      }
    }
    const BlockTridiagonalMatrix matrix(MPI_COMM_WORLD, blocks);
    const detail::OwnedVec x(matrix.create_vector());
    const detail::OwnedVec y(matrix.create_vector());
    detail::check(VecSet(x.get(), 1));
    matrix.multiply(x.get(), y.get());
    EXPECT_TRUE(std::ranges::equal(detail::VecReader(y.get()).values(), expected));
  }
}

TEST(Matrix, TakesNewValuesAndKeepsTheOldIfOneIsBad) {
  std::mt19937 random(3);
  Chain chain = random_kkt(random, 6, kDuplicates);
  BlockTridiagonalMatrix matrix = chain.distribute();
  chain.scale(random_vector(random, chain.order()));
  std::vector<double> values = chain.share().values;
  matrix.set_values(values);

  if (is_last_rank()) values.back() = NAN;
  EXPECT_TRUE(refuses([&] { matrix.set_values(values); }, "nan"));
  if (is_last_rank()) values.pop_back();
  EXPECT_TRUE(refuses([&] { matrix.set_values(values); }, "length"));
  const std::vector<double> x = random_vector(random, chain.order());
  EXPECT_LE(relative_difference(product(matrix, x), chain.dense().times(x)), 1e-14);
}

TEST(Matrix, ComesFromAPetscMatAndFollowsItsValues) {
  std::mt19937 random(4);
  Chain chain = random_kkt(random, 6, kBorderRows);
  chain.shuffle(random);
  const std::vector<double> x = random_vector(random, chain.order());
  std::vector<double> doubled = chain.dense().times(x);
  for (double& value : doubled) value *= 2;
  for (const MatType type : {MATAIJ, MATBAIJ, MATSBAIJ}) {
    for (const Symmetry symmetry : {Symmetry::symmetric, Symmetry::general}) {
      const OwnedMat mat(to_petsc(chain.dense(), type));
      BlockTridiagonalMatrix matrix(mat.get(), share_of(chain.stages), symmetry);
      detail::check(MatScale(mat.get(), 2));
      matrix.set_values(mat.get());
      EXPECT_LE(relative_difference(product(matrix, x), doubled), 1e-14) << type;

      const OwnedMat other(to_petsc(Dense(chain.order()), type));
      EXPECT_TRUE(refuses([&] { matrix.set_values(other.get()); }, "pattern"));
    }
  }
}

TEST(Matrix, AnEntryOutsideTheThreeDiagonalsIsNamedOnEveryRank) {
  Chain chain;
  chain.stages = {10, 20, 30, 40};
  chain.entries.add(3, 1, 1);
  EXPECT_TRUE(
      refuses([&] { (void)chain.distribute(); }, "(4, 2), counted from 1, joins stages 40 and 20"));
}

TEST(Matrix, BadBlocksOnOneRankAreRefusedOnAll) {
  const auto with_entry = [](int row_stage, int column_stage, int row, double value) {
    return [=] {
      Blocks blocks(3 * rank_in(), {2, 2, 2});
      if (rank_in() == 0) blocks.add(row_stage, column_stage, row, 0, value);
      const BlockTridiagonalMatrix matrix(MPI_COMM_WORLD, blocks);
    };
  };
  EXPECT_TRUE(refuses(with_entry(2, 0, 0, 1), "outside the three block diagonals"));
  EXPECT_TRUE(refuses(with_entry(1, 0, 2, 1), "which is 2 by 2"));
  EXPECT_TRUE(refuses(with_entry(0, -1, 0, 1), "outside a chain"));
  EXPECT_TRUE(refuses(with_entry(1, 1, 0, HUGE_VAL), "is inf"));
}

}  // namespace
}  // namespace tricycle::test
