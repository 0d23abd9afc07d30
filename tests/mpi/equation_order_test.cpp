// Matrices whose equations come in another order than their unknowns.
#include <algorithm>
#include <cmath>
#include <numeric>

#include "support/chain.hpp"
#include "support/checks.hpp"

namespace tricycle::test {
namespace {

/// Convection and diffusion on a square, with each line of the mesh as a stage. Equation i is given
/// as row rows[i].
Chain convection(int side, const std::vector<int>& rows, bool one_stage) {
  Chain chain;
  chain.entries.symmetry = Symmetry::general;
  for (int i = 0; i < side * side; ++i) {
    chain.add_row(one_stage ? 0 : i / side);
    chain.entries.add(rows[i], i, 4.5);
    if (i % side > 0) chain.entries.add(rows[i], i - 1, -1.7);
    if (i % side + 1 < side) chain.entries.add(rows[i], i + 1, -0.3);
    if (i >= side) chain.entries.add(rows[i], i - side, -1.4);
    if (i + side < side * side) chain.entries.add(rows[i], i + side, -0.6);
  }
  return chain;
}

int sign_of(std::vector<int> permutation) {
  int sign = 1;
  for (int i = 0; i < std::ssize(permutation); ++i) {
    for (; permutation[i] != i; sign = -sign)
      std::swap(permutation[i], permutation[permutation[i]]);
  }
  return sign;
}

TEST(EquationOrder, ShuffledEquationsCostNoMoreAndGiveTheSameAnswers) {
  constexpr int kSide = 18;
  constexpr int kOrder = kSide * kSide;
  std::mt19937 random(1);
  std::vector<int> natural(kOrder);
  std::iota(natural.begin(), natural.end(), 0);
  for (const Method method : {Method::automatic, Method::partitioned, Method::mumps}) {
    std::vector<int> rows = natural;
    std::ranges::shuffle(rows, random);
    const Chain plain = convection(kSide, natural, true);
    const Chain shuffled = convection(kSide, rows, true);
    Solver reference(plain.distribute(), with(method));
    Solver solver(shuffled.distribute(), with(method));
    EXPECT_LE(solver.factor().work.flops, 1.3 * reference.factor().work.flops);
    EXPECT_EQ(solver.report().fallback, "");
    EXPECT_EQ(solver.determinant().sign, sign_of(rows) * reference.determinant().sign);
    EXPECT_NEAR(solver.determinant().log_abs, reference.determinant().log_abs, 1e-9);

    const Dense dense = shuffled.dense();
    for (const int columns : {1, 8}) {
      std::vector<double> ones(share_of(natural).size() * columns, 1);
      std::vector<double> x = ones;
      const auto last_column = [&] {
        return whole_of({x.end() - std::ssize(x) / columns, x.end()});
      };
      EXPECT_EQ(solver.solve(ones, x, columns).refinement_steps, 0);
      EXPECT_LE(backward_error(dense, last_column(), std::vector<double>(kOrder, 1)), 1e-14);
      EXPECT_EQ(solver.solve_transposed(ones, x, columns).refinement_steps, 0);
      const std::vector<double> y = last_column();
      for (const int j : {0, 100, kOrder - 1}) {
        double product = 0;
        for (int i = 0; i < kOrder; ++i) product += dense(i, j) * y[i];
        EXPECT_NEAR(product, 1, 1e-12);
      }
    }
    if (method == Method::mumps || size_of() > 1) continue;
    std::vector<double> unit(kOrder, 0);
    unit[7] = 1;
    const std::vector<double> column = *solve_dense(dense, unit);
    EXPECT_LE(relative_difference(
                  solver.inverse_entries(std::vector<Index>{7, 200}, std::vector<Index>{7, 7}),
                  {column[7], column[200]}),
              1e-10);
  }
}

TEST(EquationOrder, RowsMoveOnlyWithinTheInteriorOfARank) {
  constexpr int kSide = 24;
  std::mt19937 random(2);
  std::vector<int> rows(std::size_t{kSide} * kSide);
  std::iota(rows.begin(), rows.end(), 0);
  for (auto line = rows.begin(); line != rows.end(); line += kSide)
    std::shuffle(line, line + kSide, random);
  Chain chain = convection(kSide, rows, false);
  for (int& stage : chain.stages) stage /= 3;
  const std::vector<double> b = random_vector(random, chain.order());
  for (const Method method : {Method::automatic, Method::tcr, Method::mumps}) {
    const Solved solved = solve(chain, b, with(method));
    EXPECT_TRUE(solved.result.solved());
    EXPECT_LE(backward_error(chain.dense(), solved.x, b), 1e-14);
  }
}

TEST(EquationOrder, AStructurallySingularMatrixGetsItsNullPivot) {
  std::mt19937 random(3);
  std::vector<int> rows(100);
  std::iota(rows.begin(), rows.end(), 0);
  std::ranges::shuffle(rows, random);
  Chain chain = convection(10, rows, true);
  for (std::size_t e = 0; e < chain.entries.values.size(); ++e) {
    if (chain.entries.columns[e] == 37) chain.entries.values[e] = 0;
  }
  const Solved solved =
      solve(chain, chain.dense().times(random_vector(random, 100)), with(Method::partitioned));
  EXPECT_EQ(solved.report.null_pivots, std::vector<Index>{37});
  EXPECT_TRUE(solved.result.solved());
}

}  // namespace
}  // namespace tricycle::test
