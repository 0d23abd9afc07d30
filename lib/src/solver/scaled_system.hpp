#pragma once

#include <span>
#include <vector>

#include "core/memory.hpp"
#include "kernels/batch_matrix.hpp"
#include "matrix/staged_matrix.hpp"
#include "matrix/vector_layout.hpp"
#include "solver/batches.hpp"

namespace tricycle::detail {

/// A vector in the layout of a ScaledSystem. Its ghosts are zero unless something says otherwise.
using WorkVector = RawVector<double>;

/// A copy R A C of the matrix, in batches, with the largest entry of each row and column near 1.
/// R and C are diagonal and hold powers of two, so scaling rounds nothing; R = C if A is symmetric.
class ScaledSystem {
 public:
  /// Not collective.
  explicit ScaledSystem(const StagedMatrix& matrix);

  /// Collective. Takes in the matrix's present values and equilibrates them.
  void refresh();

  [[nodiscard]] const StagedMatrix& matrix() const { return matrix_; }
  [[nodiscard]] const Communicator& comm() const { return matrix_.comm(); }
  [[nodiscard]] const Batches& batches() const { return batches_; }
  [[nodiscard]] VectorLayout& layout() { return layout_; }
  [[nodiscard]] const VectorLayout& layout() const { return layout_; }
  [[nodiscard]] WorkVector zero_vector() const;

  [[nodiscard]] const double* values(const Batch& batch) const {
    return values_.data() + batch.first_value;
  }
  [[nodiscard]] Strided<const double> values(int stage) const {
    const auto [batch, lane] = batches_.of_stage[stage];
    return {values(batches_.list[batch]) + lane, batches_.list[batch].width};
  }
  /// What a diagonal entry has been multiplied by.
  [[nodiscard]] double diagonal_scale(int slot) const {
    return row_scales_[slot] * column_scales()[slot];
  }
  /// The infinity norm of the scaled matrix.
  [[nodiscard]] double norm() const { return norm_; }

  /// Collective. b = R * the caller's right-hand side.
  void import_rhs(std::span<const double> callers, WorkVector& b);
  /// Collective. The caller's solution = C x. Overwrites x. Returns whether this rank's part of
  /// it is finite.
  bool export_solution(WorkVector& x, std::span<double> callers);
  /// Collective. r = b - A x. Fills the ghosts of x.
  void residual(const WorkVector& b, WorkVector& x, WorkVector& r);

 private:
  [[nodiscard]] const WorkVector& column_scales() const {
    return matrix_.symmetric() ? row_scales_ : column_scales_;
  }
  [[nodiscard]] BatchMatrix view(const Batch& batch, const std::vector<StageRows>& rows) const {
    return {&rows[batch.pattern], batch.width, values(batch)};
  }
  void load(const Batch& batch);
  void find_largest(const std::vector<StageRows>& rows, const WorkVector& scales,
                    WorkVector& largest, bool loading);
  double improve(WorkVector& largest, WorkVector& scales);

  const StagedMatrix& matrix_;
  Batches batches_;
  VectorLayout layout_;
  std::vector<StageRows> rows_;
  std::vector<StageRows> columns_;
  RawVector<double> values_;
  WorkVector row_scales_, column_scales_, row_sizes_, column_sizes_;
  double norm_ = 0;
};

}  // namespace tricycle::detail
