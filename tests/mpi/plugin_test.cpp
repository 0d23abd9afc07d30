#include <petscksp.h>

#include <cmath>

#include "support/checks.hpp"
#include "support/petsc_matrix.hpp"
#include "support/scratch.hpp"
#include "tricycle/tricycle.h"

namespace tricycle::test {
namespace {

using detail::check;
using detail::OwnedVec;

/// A KSP that factors by Tricycle, with options of its own.
class Direct {
 public:
  Direct(Mat matrix, PCType type, const std::string& options = "") : matrix_(matrix) {
    check(tricycle_register_petsc());
    check(PetscOptionsInsertString(nullptr, options.c_str()));
    check(KSPCreate(PetscObjectComm(reinterpret_cast<PetscObject>(matrix)), ksp_.out()));
    check(KSPSetOptionsPrefix(ksp_.get(), "test_"));
    check(KSPSetOperators(ksp_.get(), matrix, matrix));
    check(KSPSetType(ksp_.get(), KSPPREONLY));
    check(KSPGetPC(ksp_.get(), &pc_));
    check(PCSetType(pc_, type));
    check(PCFactorSetMatSolverType(pc_, "tricycle"));
    check(KSPSetFromOptions(ksp_.get()));
  }
  ~Direct() { (void)PetscOptionsClear(nullptr); }
  Direct(const Direct&) = delete;
  Direct& operator=(const Direct&) = delete;

  std::vector<double> solve(const std::vector<double>& b) {
    OwnedVec x;
    OwnedVec rhs;
    check(MatCreateVecs(matrix_, x.out(), rhs.out()));
    PetscInt first = 0;
    PetscInt last = 0;
    check(VecGetOwnershipRange(rhs.get(), &first, &last));
    std::copy(b.begin() + first, b.begin() + last, detail::VecWriter(rhs.get()).values().begin());
    check(KSPSolve(ksp_.get(), rhs.get(), x.get()));
    const detail::VecReader own(x.get());
    return whole_of({own.values().begin(), own.values().end()});
  }
  [[nodiscard]] Mat factor() const {
    Mat factor = nullptr;
    check(PCFactorGetMatrix(pc_, &factor));
    return factor;
  }
  [[nodiscard]] std::string inertia() const {
    PetscInt negative = 0, zero = 0, positive = 0;
    check(MatGetInertia(factor(), &negative, &zero, &positive));
    return text_of(Inertia{positive, negative, zero, true});
  }
  [[nodiscard]] PCFailedReason failure() const {
    PCFailedReason reason = PC_NOERROR;
    check(PCGetFailedReasonRank(pc_, &reason));
    return reason;
  }
  /// What -ksp_view prints; on rank 0 only.
  [[nodiscard]] std::string view() const {
    const Scratch scratch;
    {
      detail::Owned<PetscViewer, PetscViewerDestroy> viewer;
      check(PetscViewerASCIIOpen(MPI_COMM_WORLD, scratch.path("view").c_str(), viewer.out()));
      check(KSPView(ksp_.get(), viewer.get()));
    }
    return scratch.read("view");
  }

 private:
  Mat matrix_;
  detail::Owned<KSP, KSPDestroy> ksp_;
  PC pc_ = nullptr;
};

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

  // A \ A is the identity.
  const OwnedMat b(to_petsc(dense, MATDENSE));
  const OwnedMat x(to_petsc(dense, MATDENSE));
  check(MatMatSolve(direct.factor(), b.get(), x.get()));
  check(MatShift(x.get(), -1));
  PetscReal distance = 1;
  check(MatNorm(x.get(), NORM_FROBENIUS, &distance));
  EXPECT_LE(distance, 1e-10);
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
    MatFactorError error = MAT_FACTOR_NOERROR;
    check(MatFactorGetError(lenient.factor(), &error));
    EXPECT_EQ(error, MAT_FACTOR_OTHER);
  }
  dense(3, 3) = NAN;
  const OwnedMat broken(to_petsc(dense, MATAIJ));
  Direct direct(broken.get(), PCCHOLESKY);
  direct.solve(b);
  EXPECT_EQ(direct.failure(), PC_FACTOR_OTHER);
}

TEST(CApi, ReturnsCodesAndMessagesInPlaceOfExceptions) {
  tricycle_solver* solver = nullptr;
  ASSERT_EQ(tricycle_create(MPI_COMM_WORLD, &solver), TRICYCLE_SUCCESS);
  EXPECT_EQ(tricycle_factor(solver, nullptr), TRICYCLE_BAD_INPUT);
  EXPECT_EQ(tricycle_set_option(solver, "metod", "tcr"), TRICYCLE_BAD_INPUT);
  EXPECT_TRUE(contains(tricycle_message(solver), "did you mean 'method'"));

  // Each rank has two rows, the second of them empty; indices count from 1.
  const int64_t row = 2 * rank_in() + 1;
  const double value = -4;
  EXPECT_EQ(
      tricycle_analyse(solver, 2, 1, rank_in() == 0 ? nullptr : &row, &row, &value, nullptr, 1, 1),
      TRICYCLE_BAD_INPUT);
  EXPECT_EQ(tricycle_analyse(solver, 2, 1, &row, &row, &value, nullptr, 1, 1), TRICYCLE_SUCCESS);
  EXPECT_EQ(tricycle_factor(solver, &value), TRICYCLE_SUCCESS);
  int64_t first = 0, total = 0;
  EXPECT_EQ(tricycle_null_pivots(solver, 1, &first, &total), TRICYCLE_SUCCESS);
  EXPECT_EQ(first, 2);
  EXPECT_EQ(total, size_of());
  std::array<double, 2> x{2, 0};
  EXPECT_EQ(tricycle_solve(solver, 1, x.data(), x.data(), nullptr), TRICYCLE_SUCCESS);
  EXPECT_EQ(x[0], -0.5);
  x[1] = 1;
  EXPECT_EQ(tricycle_solve(solver, 1, x.data(), x.data(), nullptr), TRICYCLE_NOT_SOLVED);
  tricycle_destroy(solver);
}

}  // namespace
}  // namespace tricycle::test
