// Chains whose blocks are stored whole, from Blocks, from PETSc and from C, against dense LAPACK.
#include <hwy/targets.h>
#include <petsc/private/petscimpl.h>

#include <cmath>
#include <numeric>

#include "support/chain.hpp"
#include "support/checks.hpp"
#include "support/petsc_matrix.hpp"
#include "tricycle/tricycle.h"

namespace tricycle::test {
namespace {

enum class Entries { gaussian, saddle, wild_units, dependent };

/// A whole chain of dense blocks, which every rank makes from the same seed.
struct BlockChain {
  std::vector<int> sizes, starts{0};
  Symmetry symmetry;
  Dense dense;
  StageRange mine;

  BlockChain(std::vector<int> stage_sizes, Symmetry kind)
      : sizes(std::move(stage_sizes)),
        symmetry(kind),
        mine(share_stages(MPI_COMM_WORLD, static_cast<int>(sizes.size()))) {
    for (const int size : sizes) starts.push_back(starts.back() + size);
  }
  [[nodiscard]] bool symmetric() const { return symmetry == Symmetry::symmetric; }
  [[nodiscard]] int stages() const { return static_cast<int>(sizes.size()); }

  void fill(std::mt19937& random, Entries entries) {
    std::normal_distribution<double> normal;
    const int order = starts.back();
    dense = Dense(order);
    std::vector<double> units(order, 1);
    for (double& unit : units)
      unit = entries == Entries::wild_units ? std::exp(6 * normal(random)) : 1;
    for (int s = 0; s < stages(); ++s) {
      for (int j = starts[s]; j < starts[s + 1]; ++j) {
        for (int i = j; i < starts[std::min(s + 2, stages())]; ++i) {
          if (entries == Entries::saddle && i % 3 == 2 && j % 3 == 2) continue;
          dense(i, j) = normal(random) * units[i] * units[j];
          dense(j, i) = symmetric() ? dense(i, j) : normal(random) * units[i] * units[j];
        }
      }
    }
    // The last row of the middle stage, and its column, become copies of the first.
    const int first = starts[stages() / 2];
    const int last = starts[stages() / 2 + 1] - 1;
    for (int k = 0; entries == Entries::dependent && k < order; ++k)
      dense(last, k) = dense(first, k);
    for (int k = 0; entries == Entries::dependent && k < order; ++k)
      dense(k, last) = dense(k, first);
  }

  [[nodiscard]] std::vector<double> block(int row_stage, int column_stage) const {
    std::vector<double> values;
    for (int i = starts[row_stage]; i < starts[row_stage + 1]; ++i) {
      for (int j = starts[column_stage]; j < starts[column_stage + 1]; ++j)
        values.push_back(dense(i, j));
    }
    return values;
  }

  /// Couplings come from either of their stages and, if symmetric, from either triangle. A part of
  /// the first diagonal entry of each stage comes by itself.
  [[nodiscard]] Blocks blocks() const {
    Blocks result(mine.first, {sizes.begin() + mine.first, sizes.begin() + mine.last}, symmetry);
    const auto add = [&](int i, int j) { result.add_dense(i, j, sizes[j], block(i, j)); };
    for (int s = mine.first; s < mine.last; ++s) {
      std::vector<double> diagonal = block(s, s);
      result.add(s, s, 0, 0, diagonal[0] /= 2);
      result.add_dense(s, s, sizes[s], diagonal);
      for (const int other : {s - 1, s + 1}) {
        if (other < 0 || other == stages()) continue;
        if (!symmetric() || (std::min(s, other) % 3 == 0) == (other < s))
          std::min(s, other) % 2 == 0 ? add(s, other) : add(other, s);
      }
    }
    return result;
  }

  [[nodiscard]] std::vector<double> own_part(const std::vector<double>& whole) const {
    return {whole.begin() + starts[mine.first], whole.begin() + starts[mine.last]};
  }
};

void expect_solves(Solver& solver, const BlockChain& chain, int columns, bool transposed,
                   double tolerance, std::mt19937& random) {
  const Dense matrix = transposed ? transpose_of(chain.dense) : chain.dense;
  std::vector<std::vector<double>> right_sides;
  std::vector<double> x;
  for (int c = 0; c < columns; ++c) {
    right_sides.push_back(matrix.times(random_vector(random, matrix.order)));
    std::ranges::copy(chain.own_part(right_sides.back()), std::back_inserter(x));
  }
  const SolveResult result =
      transposed ? solver.solve_transposed(x, x, columns) : solver.solve(x, x, columns);
  EXPECT_TRUE(result.solved()) << result.message;
  const std::ptrdiff_t rows = std::ssize(x) / columns;
  for (const int c : {0, columns - 1}) {
    const auto own = x.begin() + c * rows;
    EXPECT_LE(backward_error(matrix, whole_of({own, own + rows}), right_sides[c]), tolerance);
  }
}

bool is_stored_whole(const Solver& solver) {
  return solver.report().reason.find("the blocks are dense") != std::string::npos;
}

TEST(DenseBlocks, EveryMethodSolvesNewValuesOfEveryKind) {
  std::mt19937 random(1);
  for (int trial = 0; trial < (size_of() > 2 ? 8 : 32) * trial_factor(); ++trial) {
    SCOPED_TRACE(trial);
    std::vector<int> sizes(2 + random() % 11);
    for (int& size : sizes) size = 4 + static_cast<int>(random() % 11);
    BlockChain chain(sizes, trial % 2 == 0 ? Symmetry::symmetric : Symmetry::general);
    chain.fill(random, Entries::gaussian);
    const Method method =
        std::array{Method::automatic, Method::tcr, Method::ycr,
                   trial % 16 < 8 ? Method::partitioned : Method::mumps}[trial / 2 % 4];
    BlockTridiagonalMatrix matrix(MPI_COMM_WORLD, chain.blocks());
    Solver solver(matrix, with(method));
    EXPECT_TRUE(method != Method::automatic || is_stored_whole(solver));
    for (const Entries entries :
         {Entries::gaussian, Entries::wild_units, Entries::saddle, Entries::dependent}) {
      if (method == Method::ycr && entries == Entries::dependent) continue;
      chain.fill(random, entries);
      matrix.set_values(chain.blocks().values());
      const Report& report = solver.factor();
      EXPECT_EQ(report.null_pivots.size(), entries == Entries::dependent ? 1 : 0);
      if (chain.symmetric() && method != Method::ycr && entries != Entries::wild_units) {
        EXPECT_EQ(text_of(report.inertia), text_of(inertia_of(chain.dense)));
      }
      const double tolerance = method == Method::ycr ? 1e-11 : 1e-13;
      expect_solves(solver, chain, 1, false, tolerance, random);
      expect_solves(solver, chain, 11, trial % 4 == 1, tolerance, random);
    }
  }
}

TEST(DenseBlocks, LargeBlocksAreSolvedWithEveryInstructionSet) {
  std::mt19937 random(2);
  for (const Symmetry symmetry : {Symmetry::symmetric, Symmetry::general}) {
    BlockChain chain({70, 133, 96}, symmetry);
    chain.fill(random, Entries::saddle);
    for (std::int64_t left = hwy::SupportedTargets(); left != 0; left &= left - 1) {
      hwy::SetSupportedTargetsForTest(left);
      Solver solver(BlockTridiagonalMatrix(MPI_COMM_WORLD, chain.blocks()));
      solver.factor();
      expect_solves(solver, chain, 1, true, 1e-14, random);
      expect_solves(solver, chain, 29, false, 1e-14, random);
      hwy::SetSupportedTargetsForTest(0);
    }
  }
}

TEST(DenseBlocks, GiveProductsAndEntriesOfTheInverse) {
  std::mt19937 random(3);
  for (const Symmetry symmetry : {Symmetry::symmetric, Symmetry::general}) {
    BlockChain chain({5, 8, 4, 9, 6, 7}, symmetry);
    chain.fill(random, Entries::gaussian);
    const BlockTridiagonalMatrix matrix(MPI_COMM_WORLD, chain.blocks());
    const std::vector<double> x = random_vector(random, chain.dense.order);
    std::vector<double> y(matrix.local_rows());
    matrix.multiply(chain.own_part(x), y);
    EXPECT_LE(relative_difference(whole_of(y), chain.dense.times(x)), 1e-14);

    Solver solver(matrix);
    solver.factor();
    std::vector<double> unit(chain.dense.order, 0);
    unit[14] = 1;
    const std::vector<double> column = *solve_dense(chain.dense, unit);
    EXPECT_LE(relative_difference(
                  solver.inverse_entries(std::vector<Index>{6, 14, 20}, std::vector<Index>(3, 14)),
                  {column[6], column[14], column[20]}),
              1e-10);
  }
}

TEST(DenseBlocks, NewValuesNeitherReachOldFactorsNorReplaceGoodOnes) {
  std::mt19937 random(4);
  BlockChain chain(std::vector<int>(9, 6), Symmetry::general);
  chain.fill(random, Entries::gaussian);
  Blocks blocks = chain.blocks();
  BlockTridiagonalMatrix matrix(MPI_COMM_WORLD, blocks);
  Solver solver(matrix);
  solver.factor();
  const BlockChain factored = chain;
  for (int update = 0; update < 3; ++update) {
    chain.fill(random, Entries::gaussian);
    matrix.set_values(chain.blocks().values());
  }
  expect_solves(solver, factored, 1, false, 1e-14, random);

  for (const std::size_t place : {std::size_t{0}, std::size_t{40}}) {
    std::vector<double> values(blocks.values().begin(), blocks.values().end());
    if (rank_in() == size_of() - 1) values[place] = NAN;
    EXPECT_TRUE(
        refuses([&] { matrix.set_values(values); },
                "value " + std::to_string(place) + " of rank " + std::to_string(size_of() - 1)));
  }
  EXPECT_TRUE(refuses(
      [&] { matrix.set_values(blocks.values().subspan(rank_in() == size_of() - 1 ? 1 : 0)); },
      "has length"));
  solver.factor();
  expect_solves(solver, chain, 1, false, 1e-14, random);
}

TEST(DenseBlocks, AFewSmallOnesAmongSparseEntriesAreNotStoredWhole) {
  const StageRange mine = share_stages(MPI_COMM_WORLD, 8);
  Blocks blocks(mine.first, std::vector<int>(mine.size(), 40));
  for (int s = mine.first; s < mine.last; ++s) {
    blocks.add_dense(s, s, 20, std::vector<double>(400, 1));
    for (int i = 0; i < 40; ++i) blocks.add(s, s, i, i, 2);
    if (s > 0) blocks.add(s, s - 1, 0, 39, 1);
  }
  Solver solver(BlockTridiagonalMatrix(MPI_COMM_WORLD, blocks));
  EXPECT_EQ(text_of(solver.factor().inertia), "320 0 0 exact");
  EXPECT_FALSE(is_stored_whole(solver));
}

TEST(DenseBlocks, ComeFromBlockMatricesOfPetsc) {
  std::mt19937 random(5);
  for (const MatType type : {MATBAIJ, MATSBAIJ}) {
    for (const int block : {6, 3}) {
      const bool general = std::string(type) == MATBAIJ && block == 6;
      BlockChain chain(std::vector<int>(std::size_t{2} * size_of(), 6),
                       general ? Symmetry::general : Symmetry::symmetric);
      chain.fill(random, Entries::gaussian);
      const OwnedMat first(to_petsc(chain.dense, type, block));
      std::vector<int> labels(12, 2 * rank_in());
      std::fill(labels.begin() + 6, labels.end(), 2 * rank_in() + 1);
      PetscObjectState before = 0, after = 0;
      detail::check(PetscObjectStateGet(reinterpret_cast<PetscObject>(first.get()), &before));
      BlockTridiagonalMatrix matrix =
          block == 6
              ? BlockTridiagonalMatrix(first.get(), find_structure(first.get()), chain.symmetry)
              : BlockTridiagonalMatrix(first.get(), labels, chain.symmetry);
      detail::check(PetscObjectStateGet(reinterpret_cast<PetscObject>(first.get()), &after));
      EXPECT_EQ(after, before) << "PETSc would take the matrix for changed";
      Solver solver(matrix);
      EXPECT_TRUE(is_stored_whole(solver));
      solver.factor();
      expect_solves(solver, chain, 1, false, 1e-14, random);

      for (const MatType later : {type, static_cast<MatType>(MATAIJ)}) {
        chain.fill(random, Entries::gaussian);
        matrix.set_values(OwnedMat(to_petsc(chain.dense, later, block)).get());
        solver.factor();
        expect_solves(solver, chain, 1, false, 1e-14, random);
      }
      if (size_of() == 1) continue;
      chain.dense(0, chain.dense.order - 1) = 1;
      EXPECT_TRUE(
          refuses([&] { matrix.set_values(OwnedMat(to_petsc(chain.dense, type, block)).get()); },
                  "pattern of the Mat has changed"));
    }
  }
}

TEST(DenseBlocks, ComeFromThreeArraysInC) {
  std::mt19937 random(6);
  for (const Symmetry symmetry : {Symmetry::symmetric, Symmetry::general}) {
    BlockChain chain({1, 7, 4, 10, 2}, symmetry);
    std::vector<double> diagonal, lower, upper;
    const auto fill = [&] {
      chain.fill(random, Entries::gaussian);
      BlockChain by_columns = chain;
      by_columns.dense = transpose_of(chain.dense);
      diagonal = lower = upper = {};
      for (int s = chain.mine.first; s < chain.mine.last; ++s) {
        std::vector<double> block = by_columns.block(s, s);
        // The upper triangle of a symmetric block is not read.
        if (chain.symmetric() && chain.sizes[s] > 1) block[chain.sizes[s]] = NAN;
        std::ranges::copy(block, std::back_inserter(diagonal));
        if (s + 1 == chain.stages()) continue;
        std::ranges::copy(by_columns.block(s, s + 1), std::back_inserter(lower));
        if (!chain.symmetric())
          std::ranges::copy(by_columns.block(s + 1, s), std::back_inserter(upper));
      }
    };
    tricycle_solver* solver = nullptr;
    ASSERT_EQ(tricycle_create(MPI_COMM_WORLD, &solver), TRICYCLE_SUCCESS);
    EXPECT_EQ(tricycle_factor_blocks(solver, nullptr, nullptr, nullptr), TRICYCLE_BAD_INPUT);
    fill();
    const auto analyse = [&](const double* below) {
      return tricycle_analyse_blocks(solver, chain.mine.size(),
                                     chain.sizes.data() + chain.mine.first, diagonal.data(), below,
                                     upper.data(), chain.symmetric() ? 1 : 0);
    };
    EXPECT_EQ(analyse(nullptr), TRICYCLE_BAD_INPUT);
    EXPECT_TRUE(contains(tricycle_message(solver), "lower"));
    EXPECT_EQ(analyse(lower.data()), TRICYCLE_SUCCESS) << tricycle_message(solver);
    EXPECT_EQ(tricycle_factor(solver, diagonal.data()), TRICYCLE_BAD_INPUT);
    fill();
    EXPECT_EQ(tricycle_factor_blocks(solver, diagonal.data(), lower.data(), upper.data()),
              TRICYCLE_SUCCESS);
    const std::vector<double> b = random_vector(random, chain.dense.order);
    std::vector<double> x = chain.own_part(b);
    EXPECT_EQ(tricycle_solve(solver, 1, x.data(), x.data(), nullptr), TRICYCLE_SUCCESS);
    EXPECT_LE(backward_error(chain.dense, whole_of(x), b), 1e-14);
    tricycle_destroy(solver);
  }
}

}  // namespace
}  // namespace tricycle::test
