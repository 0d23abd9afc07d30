#include "petsc/factor_mat.hpp"

#include <numeric>

#include "core/communicator.hpp"
#include "core/petsc.hpp"
#include "core/text.hpp"
#include "matrix/petsc_matrix.hpp"

namespace tricycle::detail {
namespace {

/// The labels in an IS that the caller has composed with the matrix as "tricycle_stages".
std::optional<std::vector<int>> composed_labels(Mat matrix) {
  PetscObject object = nullptr;
  check(PetscObjectQuery(reinterpret_cast<PetscObject>(matrix), "tricycle_stages", &object));
  if (object == nullptr) return std::nullopt;
  const auto set = reinterpret_cast<IS>(object);
  PetscInt size = 0;
  const PetscInt* indices = nullptr;
  check(ISGetLocalSize(set, &size));
  check(ISGetIndices(set, &indices));
  std::vector<int> labels(indices, indices + size);
  check(ISRestoreIndices(set, &indices));
  return labels;
}

}  // namespace

void FactorMat::forget_pattern() {
  factored_ = false;
  solver_.reset();
  matrix_.reset();
}

void FactorMat::analyse(Mat matrix) {
  std::optional<std::vector<int>> labels = composed_labels(matrix);
  if (!labels && stage_size > 0) {
    PetscInt first = 0;
    PetscInt last = 0;
    check(MatGetOwnershipRange(matrix, &first, &last));
    labels.emplace();
    for (PetscInt row = first; row < last; ++row)
      labels->push_back(static_cast<int>(row / stage_size));
  }
  if (labels) {
    origin_ = "as given";
    matrix_.emplace(matrix, *labels, symmetry_);
  } else {
    const Structure structure = find_structure(matrix);
    origin_ = structure.reason;
    matrix_.emplace(matrix, structure, symmetry_);
  }
  solver_.emplace(*matrix_, options);
  ++analyses_;
}

void FactorMat::factor(Mat matrix, bool cholesky) {
  factored_ = false;
  failure.clear();
  const bool was_general = solver_ && !symmetric();
  const Symmetry symmetry = cholesky || (!was_general && is_exactly_symmetric(matrix))
                                ? Symmetry::symmetric
                                : Symmetry::general;
  if (solver_ && symmetry == symmetry_) {
    matrix_->set_values(matrix);
  } else {
    forget_pattern();
    symmetry_ = symmetry;
    analyse(matrix);
  }
  solver().factor();
  ++factorizations_;
  factored_ = true;
}

Solver& FactorMat::solver() {
  if (!solver_) throw InputError("the matrix has not been factored");
  return *solver_;
}

std::string FactorMat::describe() const {
  std::string text;
  if (factored_) {
    const Report& report = solver_->report();
    text = concat("  stages: ", matrix_->stages(), " (", origin_,
                  ")\n  method: ", to_string(report.method), " (", report.reason,
                  ")\n  analyses: ", analyses_, ", factorizations: ", factorizations_, "\n");
    if (report.inertia) {
      text += concat("  inertia: ", report.inertia->positive, " positive, ",
                     report.inertia->negative, " negative, ", report.inertia->zero, " zero",
                     report.inertia->exact ? "\n" : " (not exact)\n");
    }
    if (!report.fallback.empty()) text += concat("  fallback: ", report.fallback, "\n");
  }
  if (!failure.empty()) text += concat("  failure: ", failure, "\n");
  return concat("Tricycle ", version(), " run parameters:\n", text);
}

}  // namespace tricycle::detail
