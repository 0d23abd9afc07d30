// The dense kernels against plain loops, with every instruction set that the machine has.
#include <gtest/gtest.h>
#include <hwy/targets.h>

#include <cmath>
#include <numeric>
#include <random>
#include <vector>

#include "kernels/dense_product.hpp"
#include "kernels/elimination.hpp"

namespace tricycle::detail {
namespace {

template <class Check>
void with_every_target(Check check) {
  for (std::int64_t targets = hwy::SupportedTargets(); targets != 0; targets &= targets - 1) {
    hwy::GetChosenTarget().Update(targets);
    SCOPED_TRACE(simd_name());
    check();
  }
  hwy::GetChosenTarget().DeInit();
}

/// Small whole numbers, so that every order of summation gives the same bits.
std::vector<double> whole_numbers(int size, std::mt19937& random) {
  std::vector<double> values(size);
  for (double& value : values) value = static_cast<int>(random() % 7) - 3;
  return values;
}

void check_product(const Trapezoid& region, int depth, std::mt19937& random) {
  const int stride = padded(region.order, kMostLanes) + kMostLanes;
  const std::vector<double> l = whole_numbers(stride * depth, random);
  const std::vector<double> w = whole_numbers(stride * depth, random);
  const std::vector<double> before = whole_numbers(stride * (region.last + 1), random);
  std::vector<double> c = before;
  RawVector<double> packed;
  ComingArrays coming;
  subtract_outer({l.data(), w.data(), depth, stride, &coming}, region, c.data(), packed);
  int wrong = 0;
  for (int j = 0; j <= region.last; ++j) {
    const bool inside = j >= region.first && j < region.last;
    for (int i = !inside ? 0 : region.lower ? j : region.first; i < region.order; ++i) {
      double expected = before[i + j * stride];
      for (int p = 0; inside && p < depth; ++p) expected -= l[i + p * stride] * w[j + p * stride];
      wrong += c[i + j * stride] != expected ? 1 : 0;
    }
  }
  EXPECT_EQ(wrong, 0) << "columns " << region.first << " to " << region.last << " of "
                      << region.order << ", depth " << depth;
}

TEST(DenseKernels, ProductsOfEveryShapeTouchOnlyTheirColumns) {
  std::mt19937 random(1);
  with_every_target([&] {
    for (const int order : {1, 7, 24, 61, 275}) {
      for (const int depth : {0, 1, 13, 67}) {
        for (const bool lower : {false, true}) {
          const int first = static_cast<int>(random() % (order / 4 + 1));
          check_product({first, order, order, lower}, depth, random);
          check_product({first, (first + order) / 2, order, lower}, depth, random);
        }
      }
    }
  });
}

/// Eliminates the candidates of a random front, with some zeros on its diagonal, and then the Schur
/// complement. Solving through both must give back the vector that made the right-hand side.
void check_elimination(int order, int candidates, bool symmetric, bool transposed,
                       std::mt19937& random) {
  std::normal_distribution<double> normal;
  std::vector<double> a(static_cast<std::size_t>(order) * order);
  for (int j = 0; j < order; ++j) {
    for (int i = 0; i < order; ++i)
      a[i + j * order] = symmetric && i < j ? a[j + i * order] : normal(random);
    if (order > 2 && random() % 3 == 0) a[j + j * order] = 0;
  }
  std::vector<int> places(order);
  std::iota(places.begin(), places.end(), 0);
  std::array<Front, 2> fronts;
  std::array<Elimination, 2> work;
  FactorStore store;
  const PivotRule rule{0.3};
  fronts[0].reset(order, symmetric);
  fronts[0].add(DensePiece{a.data(), order, order, symmetric}, places.data());
  const FrontFactors first = work[0].run(fronts[0], candidates, rule, store);
  const int done = first.eliminated;
  fronts[1].reset(order - done, symmetric);
  fronts[1].add(fronts[0].trailing(done), places.data());
  const FrontFactors second = work[1].run(fronts[1], order - done, rule, store);
  ASSERT_EQ(done + second.eliminated, order);

  std::vector<double> x(order + kMostLanes, 0);
  std::vector<double> tail = x;
  for (int i = 0; i < order; ++i) {
    const int row = work[0].origin[i];
    for (int j = 0; j < order; ++j) x[i] += a[transposed ? j + row * order : row + j * order] * j;
  }
  first.forward(x.data(), transposed);
  for (int i = 0; i < order - done; ++i) tail[i] = x[done + work[1].origin[i]];
  second.forward(tail.data(), transposed);
  second.backward(tail.data(), transposed);
  for (int i = 0; i < order - done; ++i) x[done + work[1].origin[i]] = tail[i];
  first.backward(x.data(), transposed);
  double error = 0;
  for (int i = 0; i < order; ++i) error += std::abs(x[i] - work[0].origin[i]);
  EXPECT_LE(error, 1e-9 * order * order) << order << " rows, " << candidates << " candidates";
}

TEST(DenseKernels, FrontsOfEverySizeSolveTheirSystem) {
  std::mt19937 random(2);
  with_every_target([&] {
    for (const int order : {1, 2, 3, 4, 5, 6, 7, 9, 13, 17, 30, 45, 100, 290}) {
      for (const int candidates : {order / 3, order - order / 4, order}) {
        check_elimination(order, candidates, true, false, random);
        check_elimination(order, candidates, false, false, random);
        check_elimination(order, candidates, false, true, random);
      }
    }
  });
}

}  // namespace
}  // namespace tricycle::detail
