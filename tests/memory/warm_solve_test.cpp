// Warm solves through the optimizer's C interface allocate nothing.
#include <gtest/gtest.h>

#include <cmath>
#include <cstdlib>
#include <new>
#include <vector>

#include "tricycle/optimize.h"

namespace {
long allocations = 0;
}

void* operator new(std::size_t bytes) {
  return operator new (bytes, std::align_val_t{alignof(std::max_align_t)});
}
void* operator new(std::size_t bytes, std::align_val_t alignment) {
  ++allocations;
  void* block = nullptr;
  if (posix_memalign(&block, static_cast<std::size_t>(alignment), bytes) != 0)
    throw std::bad_alloc();
  return block;
}
[[gnu::noinline]] void operator delete(void* block) noexcept {
  std::free(block);
}
[[gnu::noinline]] void operator delete(void* block, std::size_t /*bytes*/) noexcept {
  std::free(block);
}

namespace {

/// Minimizes the sum of x^2 with x[0] fixed, x >= 0.1, and x[k + 1] >= sin(x[k]) in every second
/// row and equality in the others. So it has a fixed variable, bounds and slacks.
class Descent {
 public:
  explicit Descent(int size) : lower(size, 0.1), upper(size, 10), size_(size) {
    for (int k = 0; k < size; ++k) diagonal_.push_back(k);
    for (int k = 0; k + 1 < size; ++k) {
      rows_.insert(rows_.end(), {k, k});
      columns_.insert(columns_.end(), {k, k + 1});
      row_lower.push_back(0);
      row_upper.push_back(k % 2 == 0 ? 0 : HUGE_VAL);
    }
  }

  tricycle_nlp_problem problem() {
    tricycle_nlp_problem p{};
    p.variables = size_;
    p.constraints = size_ - 1;
    p.jacobian_pattern = {2 * size_ - 2, rows_.data(), columns_.data()};
    p.hessian_pattern = {size_, diagonal_.data(), diagonal_.data()};
    p.user = &size_;
    p.objective =
        each<[](Call c, int k, int) { c.values[0] = (k > 0 ? c.values[0] : 0) + c.x[k] * c.x[k]; }>;
    p.gradient = each<[](Call c, int k, int) { c.values[k] = 2 * c.x[k]; }>;
    p.constraint_values = each<[](Call c, int k, int last) {
      if (k < last) c.values[k] = c.x[k + 1] - std::sin(c.x[k]);
    }>;
    p.jacobian = each<[](Call c, int k, int last) {
      if (k == last) return;
      c.values[2 * k] = -std::cos(c.x[k]);
      c.values[2 * k + 1] = 1;
    }>;
    p.hessian = each<[](Call c, int k, int last) {
      c.values[k] = 2 * c.objective_factor + (k < last ? c.lambda[k] * std::sin(c.x[k]) : 0);
    }>;
    return p;
  }

  std::vector<double> lower, upper, row_lower, row_upper;

 private:
  using Call = const tricycle_nlp_call&;

  template <auto kAtVariable>
  static int each(const tricycle_nlp_call* call) {
    const int size = *static_cast<int*>(call->user);
    for (int k = 0; k < size; ++k) kAtVariable(*call, k, size - 1);
    return TRICYCLE_NLP_GO_ON;
  }

  int size_;
  std::vector<int> rows_, columns_, diagonal_;
};

class WarmSolve : public testing::TestWithParam<std::tuple<int, const char*>> {};

TEST_P(WarmSolve, AllocatesNothing) {
  const auto [size, with_multipliers] = GetParam();
  Descent descent(size);
  const tricycle_nlp_problem problem = descent.problem();
  tricycle_nlp* solver = nullptr;
  ASSERT_EQ(tricycle_nlp_create(&problem, &solver), TRICYCLE_NLP_SUCCESS);
  tricycle_nlp_set_option(solver, "warm_start_init_point", with_multipliers);
  std::vector<double> x(size, 1), lambda(size), z_lower(size), z_upper(size), g(size);
  const tricycle_nlp_point point{x.data(), lambda.data(), z_lower.data(), z_upper.data(), g.data()};
  const tricycle_nlp_bounds bounds{descent.lower.data(), descent.upper.data(),
                                   descent.row_lower.data(), descent.row_upper.data()};
  const tricycle_nlp_monitor monitor{nullptr, [](const tricycle_nlp_progress*) { return 0; },
                                     [](void*) { return 0; }, nullptr};
  for (int sample = 0; sample < 10; ++sample) {
    const double start = descent.lower[0] = descent.upper[0] = 1 - 0.01 * sample;
    const long before = allocations;
    tricycle_nlp_result result{};
    const int code = tricycle_nlp_solve(solver, &bounds, &point, &monitor, &result);
    const long made = allocations - before;
    ASSERT_EQ(code, TRICYCLE_NLP_SUCCESS) << tricycle_nlp_message(solver);
    EXPECT_NEAR(x[2], std::sin(std::sin(start)), 1e-6);
    EXPECT_TRUE(sample == 0 ? made > 0 : sample < 3 || made == 0) << sample << ": " << made;
  }
  tricycle_nlp_destroy(solver);
}

INSTANTIATE_TEST_SUITE_P(Sizes, WarmSolve,
                         testing::Combine(testing::Values(3, 200), testing::Values("yes", "no")));

}  // namespace
