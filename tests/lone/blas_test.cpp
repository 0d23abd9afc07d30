// Our own BLAS routines against plain loops, with every instruction set that the machine has.
#include "kernels/blas.hpp"

#include <gtest/gtest.h>
#include <hwy/targets.h>

#include <cstdint>
#include <vector>

namespace tricycle::detail {
namespace {

/// Small whole numbers, so that every order of summation gives the same bits.
std::vector<double> whole_numbers(int size, std::uint32_t seed) {
  std::vector<double> values(size);
  for (double& value : values) {
    seed = seed * 1664525 + 1013904223;
    value = static_cast<int>(seed >> 29) - 3;
  }
  return values;
}

void check_product(char transpose, int m, int n, int k) {
  const int lda = m + 3;
  const int ldb = (transpose == 'T' ? n : k) + 1;
  const int ldc = m + 2;
  const std::vector<double> a = whole_numbers(lda * k, 1);
  const std::vector<double> b = whole_numbers(ldb * (transpose == 'T' ? k : n), 2);
  std::vector<double> c = whole_numbers(ldc * (n + 1), 3);
  std::vector<double> expected = c;
  for (int j = 0; j < n; ++j) {
    for (int p = 0; p < k; ++p) {
      const double factor = transpose == 'T' ? b[j + p * ldb] : b[p + j * ldb];
      for (int i = 0; i < m; ++i) expected[i + j * ldc] -= a[i + p * lda] * factor;
    }
  }
  blas::subtract_product(transpose, m, n, k, a.data(), lda, b.data(), ldb, c.data(), ldc);
  EXPECT_TRUE(c == expected) << transpose << ' ' << m << " by " << n << " by " << k;
}

TEST(OwnBlas, ProductsOfEveryShapeTouchOnlyTheirBlock) {
  for (std::int64_t targets = hwy::SupportedTargets(); targets != 0; targets &= targets - 1) {
    hwy::GetChosenTarget().Update(targets);
    for (const int m : {0, 1, 23, 24, 97, 200}) {
      for (const int n : {0, 1, 8, 13}) {
        for (const int k : {0, 1, 64, 131}) {
          check_product('N', m, n, k);
          check_product('T', m, n, k);
        }
      }
    }
  }
  hwy::GetChosenTarget().DeInit();
}

TEST(OwnBlas, SubstitutionUndoesAUnitLowerProduct) {
  constexpr int kOrder = 9;
  constexpr int kColumns = 4;
  constexpr int kStride = 11;
  const std::vector<double> l = whole_numbers(kStride * kOrder, 4);
  const std::vector<double> x = whole_numbers(kStride * kColumns, 5);
  std::vector<double> b = x;
  for (int j = 0; j < kColumns; ++j) {
    for (int i = 0; i < kOrder; ++i) {
      for (int p = 0; p < i; ++p) b[i + j * kStride] += l[i + p * kStride] * x[p + j * kStride];
    }
  }
  blas::solve_unit_lower(kOrder, kColumns, l.data(), kStride, b.data(), kStride);
  EXPECT_TRUE(b == x);
}

}  // namespace
}  // namespace tricycle::detail
