#include <petscksp.h>

#include <cmath>

#include "direct.hpp"
#include "support/checks.hpp"
#include "support/petsc_matrix.hpp"

namespace tricycle::test {
namespace {

Dense transposed(Dense dense) {
  for (int i = 0; i < dense.order; ++i) {
    for (int j = 0; j < i; ++j) std::swap(dense(i, j), dense(j, i));
  }
  return dense;
}

double distance_from_identity(Mat matrix) {
  check(MatShift(matrix, -1));
  PetscReal distance = 1;
  check(MatNorm(matrix, NORM_FROBENIUS, &distance));
  return distance;
}

Dense shuffled_kkt(std::mt19937& random, unsigned traits) {
  while (true) {
    Chain chain = random_kkt(random, 24, traits);
    chain.shuffle(random);
    if (chain.order() % 2 == 0 && chain.order() > 200 && inertia_of(chain.dense()))
      return chain.dense();
  }
}

TEST(Plugin, FactorsEveryFormatAndReusesItsAnalysis) {
  std::mt19937 random(1);
  const Dense dense = shuffled_kkt(random, kPlain);
  const std::vector<double> b = random_vector(random, dense.order);
  std::vector<double> negated = b;
  for (double& value : negated) value = -value;
  for (const auto& [type, block] :
       {std::pair{MATAIJ, 1}, {MATBAIJ, 2}, {MATSBAIJ, 1}, {MATSBAIJ, 2}}) {
    for (const PCType factorization : {PCCHOLESKY, PCLU}) {
      SCOPED_TRACE(std::string(type) + " " + factorization);
      const OwnedMat matrix(to_petsc(dense, type, block));
      Direct direct(matrix.get(), factorization);
      EXPECT_LE(backward_error(dense, direct.solve(b), b), 1e-14);
      EXPECT_EQ(direct.inertia(), text_of(inertia_of(dense)));
      check(MatScale(matrix.get(), -1));
      EXPECT_LE(backward_error(dense, direct.solve(b), negated), 1e-14);
      const std::string view = direct.view();
      if (rank_in() == 0) {
        EXPECT_TRUE(contains(view, "analyses: 1, factorizations: 2"));
      }
    }
  }
}

TEST(Plugin, CountsTheEntriesOfItsFactors) {
  constexpr int kOrder = 30;
  std::mt19937 random(4);
  const Dense full = random_blocks(random, 1, kOrder, kOrder, 1).dense();
  const OwnedMat matrix(to_petsc(full, MATAIJ));
  Direct direct(matrix.get(), PCCHOLESKY);
  direct.solve(random_vector(random, kOrder));
  MatInfo info;
  check(MatGetInfo(direct.factor(), MAT_GLOBAL_SUM, &info));
  EXPECT_EQ(info.nz_used, kOrder * (kOrder + 1) / 2);
}

TEST(Plugin, LuLooksForStagesOnlyWhereTheyServe) {
  const Dense dense = shifted(neumann(4, 60, 0.5), 1);
  const OwnedMat matrix(to_petsc(dense, MATAIJ));
  const std::vector<double> b(dense.order, 1);
  for (const bool named : {false, true}) {
    Direct direct(matrix.get(), PCLU, named ? "-test_mat_tricycle_method tcr" : "");
    EXPECT_LE(backward_error(dense, direct.solve(b), b), 1e-14);
    const std::string view = direct.view();
    const bool skipped = view.find("needs no stages") != std::string::npos;
    EXPECT_EQ(skipped, !named && size_of() == 1);
  }
}

TEST(Plugin, LuNoticesWhenSymmetryIsLost) {
  std::mt19937 random(2);
  Dense dense = shuffled_kkt(random, kPlain);
  const std::vector<double> b = random_vector(random, dense.order);
  const OwnedMat matrix(to_petsc(dense, MATAIJ));
  Direct direct(matrix.get(), PCLU);
  EXPECT_LE(backward_error(dense, direct.solve(b), b), 1e-14);

  for (int j = 0; j < dense.order; ++j) dense(0, j) *= 2;
  const OwnedMat changed(to_petsc(dense, MATAIJ));
  check(MatCopy(changed.get(), matrix.get(), SAME_NONZERO_PATTERN));
  EXPECT_LE(backward_error(dense, direct.solve(b), b), 1e-14);
}

TEST(Plugin, TakesOptionsAndSeveralRightHandSides) {
  std::mt19937 random(3);
  const Dense dense = random_blocks(random, 8, 5, 5, 1).dense();
  const OwnedMat matrix(to_petsc(dense, MATAIJ));
  Direct direct(matrix.get(), PCCHOLESKY,
                "-test_mat_tricycle_method tcr -test_mat_tricycle_stage_size 5");
  direct.solve(std::vector<double>(dense.order, 1));
  const std::string view = direct.view();
  if (rank_in() == 0) {
    EXPECT_TRUE(contains(view, "stages: 8 (as given)"));
    EXPECT_TRUE(contains(view, "method: tcr"));
  }

  // A \ A is the identity, however the right-hand sides are stored.
  for (const MatType type : {MATDENSE, MATAIJ}) {
    for (const auto solve : {MatMatSolve, MatMatSolveTranspose, MatMatTransposeSolve}) {
      const OwnedMat b(to_petsc(dense, type));
      const OwnedMat x(to_petsc(dense, MATDENSE));
      check(solve(direct.factor(), b.get(), x.get()));
      EXPECT_LE(distance_from_identity(x.get()), 1e-10);
    }
  }
}

TEST(Plugin, SolvesWithTheTransposeOfAMatrixThatIsNotSymmetric) {
  std::mt19937 random(6);
  const Dense dense = shifted(neumann(4, 50, 0.8), 0.1);
  const std::vector<double> b = random_vector(random, dense.order);
  const OwnedMat matrix(to_petsc(dense, MATAIJ));
  for (const std::string method : {"partitioned", "mumps"}) {
    Direct direct(matrix.get(), PCLU, "-test_mat_tricycle_method " + method);
    EXPECT_LE(backward_error(transposed(dense), direct.solve(b, true), b), 1e-14);
    EXPECT_LE(backward_error(dense, direct.solve(b), b), 1e-14);
    const OwnedMat columns(to_petsc(transposed(dense), MATDENSE));
    const OwnedMat x(to_petsc(dense, MATDENSE));
    check(MatMatSolveTranspose(direct.factor(), columns.get(), x.get()));
    EXPECT_LE(distance_from_identity(x.get()), 1e-10);
  }
  // BiCG applies both, and with the exact inverse it needs one iteration.
  Direct bicg(matrix.get(), PCLU, "-test_ksp_type bicg -test_ksp_rtol 1e-12 -test_ksp_max_it 1");
  EXPECT_LE(backward_error(dense, bicg.solve(b), b), 1e-13);
  EXPECT_TRUE(bicg.converged());
}

TEST(Plugin, GivesTheDeterminant) {
  // The negated second difference of order n has the determinant (-1)^n (n + 1).
  Dense dense(301);
  for (int i = 0; i < dense.order; ++i) {
    dense(i, i) = -2;
    if (i > 0) dense(i, i - 1) = dense(i - 1, i) = 1;
  }
  const OwnedMat matrix(to_petsc(dense, MATAIJ));
  Direct direct(matrix.get(), PCCHOLESKY);
  direct.solve(std::vector<double>(dense.order, 1));
  PetscErrorCode (*get)(Mat, PetscInt*, PetscReal*) = nullptr;
  check(PetscObjectQueryFunction(reinterpret_cast<PetscObject>(direct.factor()),
                                 "MatTricycleGetDeterminant_C", &get));
  ASSERT_NE(get, nullptr);
  PetscInt sign = 0;
  PetscReal log_abs = 0;
  check(get(direct.factor(), &sign, &log_abs));
  EXPECT_EQ(sign, -1);
  EXPECT_NEAR(log_abs, std::log(302), 1e-9);
  const std::string view = direct.view();
  if (rank_in() == 0) {
    EXPECT_TRUE(contains(view, "determinant: sign -1, logarithm of its size 5.7104"));
  }
}

TEST(Plugin, GivesTheConditionNumber) {
  const Dense dense = shifted(neumann(5, 6), 0.125);
  const OwnedMat matrix(to_petsc(dense, MATAIJ));
  Direct direct(matrix.get(), PCLU);
  direct.solve(std::vector<double>(dense.order, 1));
  PetscErrorCode (*get)(Mat, PetscReal*, PetscReal*) = nullptr;
  check(PetscObjectQueryFunction(reinterpret_cast<PetscObject>(direct.factor()),
                                 "MatTricycleGetCondition_C", &get));
  ASSERT_NE(get, nullptr);
  PetscReal as_given = 0;
  check(get(direct.factor(), &as_given, nullptr));
  EXPECT_NEAR(as_given, condition_of(dense), 1e-9);
  const std::string view = direct.view();
  if (rank_in() == 0) {
    EXPECT_TRUE(contains(view, "condition number: about 58.6 as given"));
  }
}

TEST(Plugin, ABadColumnLeavesTheOthersSolved) {
  const Dense dense = shifted(neumann(3, 4), 1);
  const OwnedMat matrix(to_petsc(dense, MATAIJ));
  Direct direct(matrix.get(), PCCHOLESKY);
  direct.solve(std::vector<double>(dense.order, 1));
  Dense columns = dense;
  columns(0, 1) = HUGE_VAL;
  const OwnedMat b(to_petsc(columns, MATDENSE));
  const OwnedMat x(to_petsc(dense, MATDENSE));
  check(MatMatSolve(direct.factor(), b.get(), x.get()));
  std::vector<double> norms(dense.order);
  check(MatGetColumnNorms(x.get(), NORM_1, norms.data()));
  EXPECT_NEAR(norms[0], 1, 1e-12);
  EXPECT_TRUE(std::isinf(norms[1]));
  EXPECT_NEAR(norms[2], 1, 1e-12);
}

TEST(Plugin, FactorsANestedMatrixWhereAnotherPackageDoes) {
  check(MatSolverTypeRegister(
      "another", MATNEST, MAT_FACTOR_LU,
      [](Mat, MatFactorType, Mat*) -> PetscErrorCode { return PETSC_ERR_SUP; }));
  const Dense dense = shifted(neumann(3, 8), 1);
  const OwnedMat block(to_petsc(dense, MATAIJ));
  const Mat blocks[] = {block.get()};
  OwnedMat nest;
  check(MatCreateNest(MPI_COMM_WORLD, 1, nullptr, 1, nullptr, blocks, nest.out()));
  const std::vector<double> b(dense.order, 1);
  EXPECT_LE(backward_error(dense, Direct(nest.get(), PCLU).solve(b), b), 1e-14);
}

TEST(Plugin, IsTheCoarseSolverOfGamgWhereRanksAreIdle) {
  std::mt19937 random(5);
  const Dense dense = shifted(neumann(20, 20), 0.01);
  const std::vector<double> b = random_vector(random, dense.order);
  const OwnedMat matrix(to_petsc(dense, MATAIJ));
  Direct multigrid(matrix.get(), PCGAMG,
                   "-test_ksp_type cg -test_ksp_rtol 1e-12 -test_ksp_max_it 60 "
                   "-test_mg_coarse_sub_pc_factor_mat_solver_type tricycle");
  EXPECT_LE(backward_error(dense, multigrid.solve(b), b), 1e-10);
  EXPECT_TRUE(multigrid.converged());
  const std::string view = multigrid.view();
  if (rank_in() == 0) {
    EXPECT_TRUE(contains(view, "factorizations: 1"));
  }
}

TEST(Plugin, FailuresAreFactorErrors) {
  std::mt19937 random(4);
  Dense dense = shuffled_kkt(random, kDependentRows);
  const std::vector<double> b = dense.times(random_vector(random, dense.order));
  const OwnedMat singular(to_petsc(dense, MATAIJ));
  {
    Direct strict(singular.get(), PCCHOLESKY);
    EXPECT_TRUE(std::isinf(strict.solve(b)[0]));
    EXPECT_EQ(strict.failure(), PC_FACTOR_NUMERIC_ZEROPIVOT);
    EXPECT_EQ(strict.inertia(), text_of(inertia_of(dense)));
  }
  {
    Direct lenient(singular.get(), PCCHOLESKY, "-test_mat_tricycle_allow_singular");
    EXPECT_LE(backward_error(dense, lenient.solve(b), b), 1e-14);
    EXPECT_TRUE(std::isinf(lenient.solve(random_vector(random, dense.order))[0]));
    const std::string view = lenient.view();
    if (rank_in() == 0) {
      EXPECT_TRUE(contains(view, "inconsistent"));
    }
    // The failure belongs to that right-hand side, and not to the factors.
    EXPECT_LE(backward_error(dense, lenient.solve(b), b), 1e-14);
    EXPECT_TRUE(lenient.converged());
  }
  dense(3, 3) = NAN;
  const OwnedMat broken(to_petsc(dense, MATAIJ));
  Direct direct(broken.get(), PCCHOLESKY);
  direct.solve(b);
  EXPECT_EQ(direct.failure(), PC_FACTOR_OTHER);
}

}  // namespace
}  // namespace tricycle::test
