#include "solver/scaled_system.hpp"

#include <cmath>

namespace tricycle::detail {
namespace {

/// Each pass halves the exponent of the worst row, so this many cover the range of a double.
constexpr int kMostPasses = 12;
/// A pass that changes no scale by more than this is the last.
constexpr double kSettled = 2;

}  // namespace

ScaledSystem::ScaledSystem(const StagedMatrix& matrix)
    : matrix_(matrix),
      batches_(matrix),
      layout_(batches_.layout(matrix)),
      values_(batches_.values),
      row_scales_(zero_vector()),
      row_sizes_(zero_vector()) {
  std::ranges::fill(values_, 0);
  for (const StagePattern& pattern : matrix.patterns()) {
    rows_.emplace_back(pattern, false);
    if (!matrix.symmetric()) columns_.emplace_back(pattern, true);
  }
  if (!matrix.symmetric()) column_scales_ = column_sizes_ = zero_vector();
}

WorkVector ScaledSystem::zero_vector() const {
  WorkVector vector(layout_.size());
  std::ranges::fill(vector, 0);
  return vector;
}

void ScaledSystem::load(const Batch& batch) {
  const int entries = count(matrix_.patterns()[batch.pattern].entries);
  for (int lane = 0; lane < batch.lanes; ++lane) {
    const double* source = matrix_.values(batch.stages[lane]);
    const Strided<double> target{values_.data() + batch.first_value + lane, batch.width};
    for (int e = 0; e < entries; ++e) target[e] = source[e];
  }
}

void ScaledSystem::find_largest(const std::vector<StageRows>& rows, const WorkVector& scales,
                                WorkVector& largest, bool loading) {
  for (const Batch& batch : batches_.list) {
    if (loading) load(batch);
    view(batch, rows).largest_in_rows(&scales[batch.first_slot], &largest[batch.first_slot]);
  }
}

double ScaledSystem::improve(WorkVector& largest, WorkVector& scales) {
  layout_.fold_ghosts(largest.data(), VectorLayout::Fold::max);
  const double change = improve_scales(largest, scales.data());
  layout_.fill_ghosts(scales.data());
  return change;
}

void ScaledSystem::refresh() {
  std::ranges::fill(row_scales_, 1);
  std::ranges::fill(column_scales_, 1);
  for (int pass = 0; pass < kMostPasses; ++pass) {
    double change = 0;
    find_largest(rows_, column_scales(), row_sizes_, pass == 0);
    if (!matrix_.symmetric()) {
      find_largest(columns_, row_scales_, column_sizes_, false);
      change = improve(column_sizes_, column_scales_);
    }
    if (comm().max(std::max(change, improve(row_sizes_, row_scales_))) <= kSettled) break;
  }
  for (const Batch& batch : batches_.list) {
    scale_batch(matrix_.patterns()[batch.pattern].entries, batch.width,
                &row_scales_[batch.first_slot], &column_scales()[batch.first_slot],
                values_.data() + batch.first_value);
    view(batch, rows_).sum_rows(&row_sizes_[batch.first_slot]);
  }
  layout_.fold_ghosts(row_sizes_.data(), VectorLayout::Fold::sum);
  norm_ = comm().max(largest_size(row_sizes_));
  if (!std::isfinite(norm_)) throw InputError("duplicate entries of the matrix add up to infinity");
}

void ScaledSystem::import_rhs(std::span<const double> callers, WorkVector& b) {
  layout_.import_rows(callers, b.data());
  for (std::size_t i = 0; i < b.size(); ++i) b[i] *= row_scales_[i];
}

bool ScaledSystem::export_solution(WorkVector& x, std::span<double> callers) {
  const WorkVector& scales = column_scales();
  for (std::size_t i = 0; i < x.size(); ++i) x[i] *= scales[i];
  layout_.export_rows(x.data(), callers);
  return std::isfinite(largest_size(x));
}

void ScaledSystem::residual(const WorkVector& b, WorkVector& x, WorkVector& r) {
  layout_.fill_ghosts(x.data());
  for (const Batch& batch : batches_.list) {
    const int at = batch.first_slot;
    view(batch, rows_).residual(&b[at], &x[at], &r[at]);
  }
  layout_.fold_ghosts(r.data(), VectorLayout::Fold::sum);
}

}  // namespace tricycle::detail
