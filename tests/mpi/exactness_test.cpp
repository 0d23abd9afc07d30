// Matrices whose inertia is known exactly, in any units. An inertia that is called exact must be
// right. TRICYCLE_TRIALS multiplies the number of trials.
#include <cmath>

#include "support/chain.hpp"
#include "support/checks.hpp"

namespace tricycle::test {
namespace {

using Terms = std::vector<std::pair<int, double>>;

Chain rows_in_stages(int order, int stage_size) {
  Chain chain;
  for (int row = 0; row < order; ++row) chain.add_row(row / stage_size);
  return chain;
}

/// Adds sign * t t^T.
void add_square(Chain& chain, const Terms& terms, double sign) {
  for (std::size_t i = 0; i < terms.size(); ++i) {
    for (std::size_t j = 0; j <= i; ++j)
      chain.entries.add(terms[i].first, terms[j].first, sign * terms[i].second * terms[j].second);
  }
}

Report report_of(const Chain& chain, const SolverOptions& options = {}) {
  Solver solver(chain.distribute(), options);
  return solver.factor();
}

TEST(Exactness, RoundingErrorAtTheEndOfALongChainIsNoEigenvalue) {
  for (const int order : {100, 700, 3000}) {
    Chain chain = rows_in_stages(order, 20);
    for (int i = 0; i + 2 < order; ++i) add_square(chain, {{i, 1}, {i + 1, -2}, {i + 2, 1}}, 1);
    for (const Method method : {Method::automatic, Method::partitioned, Method::tcr}) {
      const Report report = report_of(chain, with(method));
      const Inertia inertia = *report.inertia;
      if (!inertia.exact && order > 700) continue;
      EXPECT_EQ(text_of(inertia), std::to_string(order - 2) + " 0 2 exact")
          << to_string(method) << ": " << report.fallback;
    }
  }
}

/// The rows of a Laplacian sum to zero. With weights that are not integers they do so only to
/// rounding error, and which way that falls must not decide an exact inertia.
TEST(Exactness, ALaplacianIsSingularHoweverItsWeightsRound) {
  const int trials = (size_of() > 2 ? 20 : 150) * trial_factor();
  int exact = 0;
  for (int trial = 0; trial < trials; ++trial) {
    std::mt19937 random(trial);
    const int across = 2 + static_cast<int>(random() % 6);
    const int order = across * (20 + static_cast<int>(random() % 80));
    const double weight_across = 0.1 * static_cast<double>(1 + random() % 20);
    const double weight_along = 0.1 * static_cast<double>(1 + random() % 20);
    Chain chain = rows_in_stages(order, across);
    for (int i = 0; i < order; ++i) {
      if ((i + 1) % across != 0) add_square(chain, {{i, 1}, {i + 1, -1}}, weight_across);
      if (i + across < order) add_square(chain, {{i, 1}, {i + across, -1}}, weight_along);
    }
    const Report report = report_of(chain);
    if (!report.inertia->exact) continue;
    ++exact;
    EXPECT_EQ(text_of(report.inertia), std::to_string(order - 1) + " 0 1 exact")
        << trial << ": " << report.fallback;
  }
  EXPECT_GE(exact, 0.9 * trials);
}

/// B^T D B has the inertia of D. Each row of B is a difference with an earlier row, so its
/// condition grows only with the length of the chain. Powers of two change the units without
/// rounding.
TEST(Exactness, IntegerCongruencesInAnyUnits) {
  const int trials = (size_of() > 2 ? 10 : 60) * trial_factor();
  int exact = 0;
  for (int trial = 0; trial < trials; ++trial) {
    std::mt19937 random(trial);
    const int order = 50 + static_cast<int>(random() % 1500);
    Chain chain = rows_in_stages(order, 8);
    Inertia planted{0, 0, 0, true};
    for (int i = 0; i < order; ++i) {
      const int weight = 1 + static_cast<int>(random() % 7);
      const int sign = trial % 3 > 0 && random() % 200 == 0  ? 0
                       : trial % 2 == 0 && random() % 3 == 0 ? -1
                                                             : 1;
      ++(sign == 0 ? planted.zero : sign > 0 ? planted.positive : planted.negative);
      Terms terms{{i, 1}};
      if (i > 4)
        terms.emplace_back(i - 1 - static_cast<int>(random() % 4), random() % 2 == 0 ? 1 : -1);
      add_square(chain, terms, sign * weight);
    }
    std::vector<double> scales(order);
    for (double& scale : scales)
      scale = std::ldexp(1.0, trial % 4 < 2 ? 0 : static_cast<int>(random() % 55) - 27);
    chain.scale(scales);
    const Report report = report_of(chain);
    if (!report.inertia->exact) continue;
    ++exact;
    EXPECT_EQ(text_of(report.inertia), text_of(planted)) << trial << ": " << report.fallback;
  }
  EXPECT_GE(exact, 0.9 * trials);
}

TEST(Exactness, ARowWithAVariableOfItsOwnIsNeverDependent) {
  // A fit of a polynomial in raw units: row k is r_k + sum of c_p t_k^p.
  constexpr int kPoints = 60;
  constexpr int kPowers = 6;
  Chain chain;
  for (int p = 0; p < kPowers; ++p) chain.add_row(kBorder);
  for (int k = 0; k < kPoints; ++k) {
    const int residual = chain.add_row(k / 4);
    const int row = chain.add_row(k / 4);
    chain.entries.add(residual, residual, 2);
    chain.entries.add(row, residual, 1);
    for (int p = 0; p < kPowers; ++p) chain.entries.add(row, p, std::pow(50.0 * (k + 1), p));
  }
  EXPECT_EQ(text_of(report_of(chain).inertia), "66 60 0 exact");
}

TEST(Exactness, ASolveLeavesAnExactInertiaAlone) {
  std::mt19937 random(3);
  for (int trial = 0; trial < 8; ++trial) {
    Chain chain = random_kkt(random, 6, trial % 2 == 0 ? kDependentRows : kSingularStages);
    for (std::size_t e = 0; e < chain.entries.values.size(); ++e) {
      if (chain.entries.rows[e] == chain.entries.columns[e] && random() % 2 == 0)
        chain.entries.values[e] = 1e16;
    }
    SolverOptions options;
    options.tolerance = 1e-30;
    Solver solver(chain.distribute(), options);
    const Inertia before = *solver.factor().inertia;
    std::vector<double> x = share_of(random_vector(random, chain.order()));
    EXPECT_FALSE(solver.solve(x, x).solved());
    if (before.exact) {
      EXPECT_EQ(text_of(solver.inertia()), text_of(before));
      EXPECT_EQ(std::ssize(solver.report().null_pivots), before.zero);
    }
  }
}

TEST(Exactness, RoundingInAConsistentRightHandSideIsNoInconsistency) {
  constexpr int kOrder = 400;
  Chain chain = rows_in_stages(kOrder, 20);
  for (int i = 0; i + 2 < kOrder; ++i)
    add_square(chain, {{i, 1}, {i + 1, -2}, {i + 2, 1}}, 1 + i % 3);
  std::mt19937 random(4);
  std::vector<double> b = chain.dense().times(random_vector(random, kOrder));
  EXPECT_TRUE(solve(chain, b).result.solved());
  b[7] += 1;
  EXPECT_FALSE(solve(chain, b).result.solved());
}

}  // namespace
}  // namespace tricycle::test
