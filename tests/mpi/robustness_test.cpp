#include <algorithm>
#include <cmath>

#include "support/checks.hpp"
#include "support/hard_cases.hpp"

namespace tricycle::test {
namespace {

TEST(HardCases, AreSolvedWithTheirKnownInertia) {
  for (const auto& [name, chain, inertia] : hard_cases(size_of() <= 2 ? 10000 : 1500)) {
    const BlockTridiagonalMatrix matrix = chain.distribute();
    for (const Method method : {Method::partitioned, Method::tcr}) {
      SCOPED_TRACE(name + " by " + std::string(to_string(method)));
      Solver solver(matrix, with(method));
      EXPECT_EQ(text_of(solver.factor().inertia), text_of(inertia));
      std::vector<double> b(matrix.local_rows(), 1);
      matrix.multiply(b, b);
      std::vector<double> x(b.size());
      EXPECT_TRUE(solver.solve(b, x).solved());
      EXPECT_EQ(solver.report().fallback, "");
      matrix.multiply(x, x);
      EXPECT_LE(relative_difference(whole_of(x), whole_of(b)), 1e-13);
    }
  }
}

TEST(Inertia, RisesWithAShiftOnTheHessianAndIsTheSameByEveryRoute) {
  std::mt19937 random(1);
  const Chain chain = random_kkt(random, 30, kIndefinite | kBorderRows | kWideCouplings);
  std::vector<double> scales = random_vector(random, chain.order());
  for (double& scale : scales) scale = std::pow(1e3, scale);
  std::vector<Index> positives;
  for (const double shift : {-4.0, -0.7, -0.2, 0.0, 0.3, 0.9, 4.0}) {
    Chain shifted = chain;
    for (std::size_t e = 0; e < chain.entries.values.size(); ++e) {
      if (chain.entries.rows[e] == chain.entries.columns[e]) shifted.entries.values[e] += shift;
    }
    const Inertia alone = Solver(shifted.distribute(MPI_COMM_SELF)).factor().inertia.value();
    positives.push_back(alone.positive);
    for (const auto& [method, kernel] : {std::pair{Method::partitioned, Kernel::lanes},
                                         {Method::partitioned, Kernel::mumps},
                                         {Method::tcr, Kernel::pivoting},
                                         {Method::mumps, Kernel::automatic}}) {
      Chain disguised = shifted;
      disguised.scale(scales);
      disguised.shuffle(random);
      EXPECT_EQ(text_of(Solver(disguised.distribute(), with(method, kernel)).factor().inertia),
                text_of(alone))
          << shift;
    }
  }
  EXPECT_TRUE(std::ranges::is_sorted(positives));
  EXPECT_LT(positives.front(), positives.back());
}

}  // namespace
}  // namespace tricycle::test
