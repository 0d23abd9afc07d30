// Random chains against dense LAPACK. TRICYCLE_TRIALS multiplies the number of trials.
#include <cmath>

#include "support/chain.hpp"
#include "support/checks.hpp"

namespace tricycle::test {
namespace {

int trials(int usual) {
  return (size_of() > 2 ? usual / 4 : usual) * trial_factor();
}

struct Case {
  Chain chain;
  Inertia inertia;
  std::vector<double> b;
};

/// Each trait alone, then mixtures. The inertia is found before scaling, which cannot change it.
Case make_case(int trial, double decades) {
  std::mt19937 random(trial + 100000 * size_of());
  while (true) {
    const unsigned some = trial < 12 ? 0 : random();
    const unsigned traits = trial < 12 ? (1U << trial) / 2 : some & random() & kAllTraits;
    const int stages = 1 + static_cast<int>(random() % (trial % 3 == 0 ? 4 : 20));
    Chain chain = trial % 7 == 6 ? random_blocks(random, stages, 1, 9, trial % 2 == 0 ? 0.2 : 1)
                                 : random_kkt(random, stages, traits);
    if (trial % 4 == 3) chain.shuffle(random);
    const std::optional<Inertia> inertia = inertia_of(chain.dense());
    if (!inertia) continue;
    std::vector<double> x = random_vector(random, chain.order());
    std::vector<double> scales(x.size());
    for (std::size_t i = 0; i < x.size(); ++i) {
      scales[i] = std::pow(10, decades * (static_cast<double>(random()) * 0x1p-31 - 1));
      x[i] /= scales[i];
    }
    chain.scale(scales);
    return {chain, *inertia, chain.dense().times(x)};
  }
}

void expect_right(const Case& given, const SolverOptions& options) {
  const Solved solved = solve(given.chain, given.b, options);
  EXPECT_TRUE(solved.result.solved()) << solved.result.message;
  // MUMPS sometimes misses a null pivot, and is then replaced.
  if (options.method == Method::automatic) {
    EXPECT_TRUE(size_of() > 1 || solved.report.method == Method::partitioned)
        << solved.report.fallback;
  } else if (options.method != Method::mumps || given.inertia.zero == 0) {
    EXPECT_EQ(solved.report.method, options.method) << solved.report.fallback;
  }
  EXPECT_LE(backward_error(given.chain.dense(), solved.x, given.b), 1e-14);
  EXPECT_EQ(text_of(solved.report.inertia),
            options.form == Form::general ? "none" : text_of(given.inertia))
      << solved.report.fallback;
}

class Property : public testing::TestWithParam<std::tuple<Method, Kernel, Form>> {
 protected:
  static SolverOptions options() {
    SolverOptions options = with(std::get<0>(GetParam()), std::get<1>(GetParam()));
    options.form = std::get<2>(GetParam());
    return options;
  }
  static bool uses_mumps() {
    return options().method == Method::mumps || options().kernel == Kernel::mumps;
  }
};

TEST_P(Property, InertiaAndSolutionMatchLapack) {
  for (int trial = 0; trial < trials(uses_mumps() ? 60 : 160); ++trial) {
    SCOPED_TRACE(trial);
    expect_right(make_case(trial, 0), options());
  }
}

TEST_P(Property, EntriesMaySpanTwentyDecades) {
  for (int trial = 0; trial < trials(uses_mumps() ? 40 : 120); ++trial) {
    SCOPED_TRACE(trial);
    expect_right(make_case(trial, 5), options());
  }
}

INSTANTIATE_TEST_SUITE_P(
    Delays, Property,
    testing::Values(std::tuple(Method::automatic, Kernel::automatic, Form::symmetric),
                    std::tuple(Method::automatic, Kernel::lanes, Form::symmetric),
                    std::tuple(Method::partitioned, Kernel::lanes, Form::symmetric),
                    std::tuple(Method::partitioned, Kernel::pivoting, Form::symmetric),
                    std::tuple(Method::partitioned, Kernel::mumps, Form::symmetric),
                    std::tuple(Method::tcr, Kernel::automatic, Form::symmetric),
                    std::tuple(Method::tcr, Kernel::automatic, Form::general),
                    std::tuple(Method::mumps, Kernel::automatic, Form::symmetric)));

TEST(NullPivots, LeaveANonsingularMatrixAndZeroUnknowns) {
  int singular = 0;
  for (int trial = 0; trial < trials(120); ++trial) {
    SCOPED_TRACE(trial);
    const Case given = make_case(trial, 0);
    const Solved solved = solve(given.chain, given.b, with(Method::partitioned));
    const std::vector<Index>& nulls = solved.report.null_pivots;
    EXPECT_EQ(std::ssize(nulls), given.inertia.zero);
    for (const Index row : nulls) EXPECT_EQ(solved.x[row], 0);
    if (const auto rest = inertia_of(given.chain.dense().without(nulls))) {
      EXPECT_EQ(rest->zero, 0);
      singular += nulls.empty() ? 0 : 1;
    }
  }
  EXPECT_GT(singular, 3);
}

TEST(NullPivots, AnInconsistentSystemIsNeverCalledSolved) {
  for (int trial = 0; trial < trials(120); ++trial) {
    SCOPED_TRACE(trial);
    const Case given = make_case(trial, 0);
    if (given.inertia.zero == 0) continue;
    std::mt19937 random(trial);
    const std::vector<double> b = random_vector(random, given.chain.order());
    for (const Method method : {Method::partitioned, Method::mumps}) {
      SCOPED_TRACE(to_string(method));
      const Solved solved = solve(given.chain, b, with(method));
      EXPECT_EQ(solved.result.status, SolveStatus::inconsistent) << solved.result.message;
      EXPECT_EQ(text_of(solved.report.inertia), text_of(given.inertia)) << solved.report.fallback;
    }
    EXPECT_FALSE(solve(given.chain, b, with(Method::ycr)).result.solved());
  }
}

TEST(Slack, SolvesTheOriginalSystemOrSaysItCannot) {
  int solved_count = 0;
  int attempts = 0;
  for (int trial = 0; trial < trials(80); ++trial) {
    SCOPED_TRACE(trial);
    const Case given = make_case(trial, 0);
    for (const Method method : {Method::partitioned, Method::tcr, Method::ycr}) {
      SolverOptions options = with(method);
      options.singular_blocks = SingularBlocks::slack;
      options.form = trial % 5 == 4 ? Form::general : Form::symmetric;
      const Solved solved = solve(given.chain, given.b, options);
      EXPECT_FALSE(solved.report.inertia.value_or(Inertia()).exact);
      if (solved.result.solved()) {
        EXPECT_LE(backward_error(given.chain.dense(), solved.x, given.b), 4e-12);
      } else {
        EXPECT_TRUE(contains(solved.result.message, "partitioned"));
      }
      if (given.inertia.zero > 0) continue;
      ++attempts;
      solved_count += solved.result.solved() ? 1 : 0;
    }
  }
  EXPECT_GE(solved_count, 0.95 * attempts);
}

TEST(General, NonsymmetricSystemsMatchLapack) {
  for (int trial = 0; trial < trials(60); ++trial) {
    SCOPED_TRACE(trial);
    std::mt19937 random(trial);
    Chain chain;
    std::vector<double> b;
    std::optional<std::vector<double>> expected;
    while (!expected) {
      chain = random_blocks(random, 1 + trial % 11, 4, trial % 5 == 0 ? 50 : 10, 0.4,
                            Symmetry::general);
      if (trial % 2 == 0) {
        chain = random_kkt(random, 1 + trial % 11, random() & (kBorderRows | kSingularStages));
        const Triplets half = chain.entries;
        chain.entries.symmetry = Symmetry::general;
        for (std::size_t e = 0; e < half.values.size(); ++e) {
          chain.entries.add(half.columns[e], half.rows[e], half.values[e] * (1 + 0.1 * (e % 7)));
        }
      }
      b = random_vector(random, chain.order());
      expected = solve_dense(chain.dense(), b);
    }
    for (const Method method : {Method::partitioned, Method::tcr, Method::ycr, Method::mumps}) {
      const Solved solved = solve(chain, b, with(method));
      EXPECT_TRUE(solved.result.solved()) << to_string(method) << ": " << solved.result.message;
      EXPECT_EQ(solved.report.method, method);
      EXPECT_EQ(text_of(solved.report.inertia), "none");
      EXPECT_LE(relative_difference(solved.x, *expected), 1e-6) << to_string(method);
    }
  }
}

}  // namespace
}  // namespace tricycle::test
