// Matrices that are singular on purpose: Neumann problems, and shifts to an eigenvalue.
#include <cmath>
#include <numbers>
#include <numeric>

#include "direct.hpp"

namespace tricycle::test {
namespace {

using Vector = std::vector<double>;

double dot(const Vector& a, const Vector& b) {
  return std::inner_product(a.begin(), a.end(), b.begin(), 0.0);
}

Vector without_mean(Vector x) {
  const double mean = std::accumulate(x.begin(), x.end(), 0.0) / static_cast<double>(x.size());
  for (double& value : x) value -= mean;
  return x;
}

Vector normalized(Vector x) {
  const double norm = std::sqrt(dot(x, x));
  for (double& value : x) value /= norm;
  return x;
}

void attach_constants(Mat matrix) {
  detail::Owned<MatNullSpace, MatNullSpaceDestroy> constants;
  check(MatNullSpaceCreate(MPI_COMM_WORLD, PETSC_TRUE, 0, nullptr, constants.out()));
  check(MatSetNullSpace(matrix, constants.get()));
}

TEST(Singular, AnAttachedNullSpaceGivesTheSolutionOfLeastNorm) {
  std::mt19937 random(1);
  for (const auto& [wind, type] : {std::pair{0.0, PCCHOLESKY}, {0.0, PCLU}, {0.3, PCLU}}) {
    const Dense dense = neumann(4, 50, wind);
    const OwnedMat matrix(to_petsc(dense, MATAIJ));
    attach_constants(matrix.get());
    Direct direct(matrix.get(), type);
    const Vector x = without_mean(random_vector(random, dense.order));
    Vector b = dense.times(x);
    EXPECT_LE(relative_difference(direct.solve(b), x), 1e-10);
    EXPECT_TRUE(direct.converged());
    if (wind != 0) continue;
    // A constant is orthogonal to the range, so it does not change the least-squares solution.
    for (double& value : b) value += 1;
    EXPECT_LE(relative_difference(direct.solve(b), x), 1e-10);
  }
}

TEST(Singular, ANullSpaceMayBeAttachedAfterTheFactorization) {
  std::mt19937 random(6);
  const Dense dense = neumann(4, 50);
  const OwnedMat matrix(to_petsc(dense, MATAIJ));
  Direct direct(matrix.get(), PCCHOLESKY);
  const Vector x = without_mean(random_vector(random, dense.order));
  Vector b = dense.times(x);
  EXPECT_LE(relative_difference(without_mean(direct.solve(b)), x), 1e-10);
  attach_constants(matrix.get());
  for (double& value : b) value += 1;
  EXPECT_LE(relative_difference(direct.solve(b), x), 1e-10);
}

TEST(Singular, ANullSpaceThatNoLongerHoldsIsIgnored) {
  const Dense dense = shifted(neumann(4, 10), 1e-6);
  const OwnedMat matrix(to_petsc(dense, MATAIJ));
  attach_constants(matrix.get());
  Direct direct(matrix.get(), PCCHOLESKY);
  direct.solve(Vector(dense.order, 1));
  // The KSP would remove the constants itself, so the factors are called directly.
  OwnedVec x;
  OwnedVec b;
  check(MatCreateVecs(matrix.get(), x.out(), b.out()));
  check(VecSet(b.get(), 1));
  check(MatSolve(direct.factor(), b.get(), x.get()));
  EXPECT_NEAR(detail::VecReader(x.get()).values()[0], 1e6, 1);
}

TEST(Singular, IsTheCoarseSolverOfANeumannProblem) {
  std::mt19937 random(2);
  const Dense dense = neumann(20, 20);
  const Vector x = without_mean(random_vector(random, dense.order));
  const OwnedMat matrix(to_petsc(dense, MATAIJ));
  attach_constants(matrix.get());
  // The coarse matrix has no null space attached, and is singular only up to the rounding errors of
  // the Galerkin product. The null tolerance decides whether its last pivot is dropped or kept.
  for (const std::string tolerance : {"1e-14", "1e-10"}) {
    Direct multigrid(matrix.get(), PCGAMG,
                     "-test_ksp_type cg -test_ksp_rtol 1e-11 -test_ksp_max_it 60 "
                     "-test_mg_coarse_sub_pc_factor_mat_solver_type tricycle "
                     "-test_mg_coarse_sub_mat_tricycle_null_tolerance " +
                         tolerance);
    EXPECT_LE(relative_difference(multigrid.solve(dense.times(x)), x), 1e-8);
    EXPECT_TRUE(multigrid.converged());
  }
}

TEST(Singular, EveryShiftTypeGetsPastAZeroPivot) {
  std::mt19937 random(3);
  // The first has a pivot of exactly zero, and entries beside which the default shift is lost.
  Dense exact(12);
  for (int i = 0; i < exact.order; ++i) exact(i, i) = exact(i, i ^ 1) = 0x1p30;
  for (const Dense& dense : {exact, neumann(4, 30), neumann(4, 30, 0.3)}) {
    const Vector b = dense.times(random_vector(random, dense.order));
    const OwnedMat matrix(to_petsc(dense, MATAIJ));
    for (const std::string type : {"nonzero", "positive_definite", "inblocks"}) {
      Direct direct(matrix.get(), PCLU, "-test_pc_factor_shift_type " + type);
      EXPECT_LE(relative_difference(dense.times(direct.solve(b)), b), 1e-10) << type;
      EXPECT_TRUE(direct.converged());
    }
  }
  const OwnedMat matrix(to_petsc(exact, MATAIJ));
  Direct unshifted(matrix.get(), PCLU);
  unshifted.solve(Vector(exact.order, 1));
  EXPECT_EQ(unshifted.failure(), PC_FACTOR_NUMERIC_ZEROPIVOT);
}

TEST(Singular, TheShiftIsTheOneAskedFor) {
  std::mt19937 random(4);
  const Dense dense = neumann(4, 30);
  const Vector b = random_vector(random, dense.order);
  const OwnedMat matrix(to_petsc(dense, MATAIJ));
  Direct direct(matrix.get(), PCCHOLESKY,
                "-test_pc_factor_shift_type nonzero -test_pc_factor_shift_amount 0.25");
  EXPECT_LE(relative_difference(direct.solve(b), *solve_dense(shifted(dense, 0.25), b)), 1e-12);
}

TEST(Singular, AShiftToAnEigenvalueGivesItsEigenvector) {
  constexpr int kAcross = 3, kAlong = 60, kMode = 7;
  const Dense dense = neumann(kAcross, kAlong);
  const double angle = std::numbers::pi * kMode / kAlong;
  const double eigenvalue = 0.7 * (2 - 2 * std::cos(angle));
  Vector eigenvector(dense.order);
  for (int i = 0; i < dense.order; ++i) {
    const int line = i / kAcross;
    eigenvector[i] = std::cos(angle * (line + 0.5));
  }
  eigenvector = normalized(eigenvector);

  std::mt19937 random(5);
  const Vector start = random_vector(random, dense.order);
  for (const double distance : {1e-10, 1e-13, 1e-14, 1e-15, 3e-16, 0.0}) {
    for (const PCType type : {PCCHOLESKY, PCLU}) {
      SCOPED_TRACE(testing::Message() << type << " at a distance of " << distance);
      const OwnedMat matrix(to_petsc(shifted(dense, -eigenvalue - distance), MATAIJ));
      Direct direct(matrix.get(), type);
      const Vector x = direct.solve(start);
      EXPECT_TRUE(direct.converged());
      EXPECT_GE(std::sqrt(dot(x, x)), 1e7);
      EXPECT_NEAR(std::abs(dot(normalized(x), eigenvector)), 1, 1e-10);
    }
  }
}

}  // namespace
}  // namespace tricycle::test
