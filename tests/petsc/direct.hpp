#pragma once

#include <petscksp.h>

#include "support/checks.hpp"
#include "support/petsc_matrix.hpp"
#include "support/scratch.hpp"
#include "tricycle/tricycle.h"

namespace tricycle::test {

using detail::check;
using detail::OwnedVec;

/// A KSP that factors by Tricycle, with options of its own. They may choose another
/// preconditioner.
class Direct {
 public:
  Direct(Mat matrix, PCType type, const std::string& options = "") : matrix_(matrix) {
    check(static_cast<PetscErrorCode>(tricycle_register_petsc()));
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

  std::vector<double> solve(const std::vector<double>& b, bool transposed = false) {
    OwnedVec x;
    OwnedVec rhs;
    check(MatCreateVecs(matrix_, x.out(), rhs.out()));
    PetscInt first = 0;
    PetscInt last = 0;
    check(VecGetOwnershipRange(rhs.get(), &first, &last));
    std::copy(b.begin() + first, b.begin() + last, detail::VecWriter(rhs.get()).values().begin());
    check((transposed ? KSPSolveTranspose : KSPSolve)(ksp_.get(), rhs.get(), x.get()));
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
    check(PCGetFailedReason(pc_, &reason));
    return reason;
  }
  [[nodiscard]] bool converged() const {
    KSPConvergedReason reason = KSP_CONVERGED_ITERATING;
    check(KSPGetConvergedReason(ksp_.get(), &reason));
    return reason > 0;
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

/// The five-point Laplacian on a grid, with no flux through its edges, so that it annihilates the
/// constants. A `wind` adds an upwind first derivative along the rows of the grid.
inline Dense neumann(int across, int along, double wind = 0) {
  Dense dense(across * along);
  const auto join = [&](int i, int j, double weight, double upwind) {
    dense(i, i) += weight;
    dense(i, j) -= weight;
    dense(j, j) += weight + upwind;
    dense(j, i) -= weight + upwind;
  };
  for (int i = 0; i < dense.order; ++i) {
    if ((i + 1) % across != 0) join(i, i + 1, 1.1, wind);
    if (i + across < dense.order) join(i, i + across, 0.7, 0);
  }
  return dense;
}

inline Dense shifted(Dense dense, double shift) {
  for (int i = 0; i < dense.order; ++i) dense(i, i) += shift;
  return dense;
}

}  // namespace tricycle::test
