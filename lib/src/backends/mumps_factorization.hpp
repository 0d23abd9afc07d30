#pragma once

#include <vector>

#include "backends/mumps_instance.hpp"
#include "solver/backends.hpp"

namespace tricycle::detail {

/// The whole matrix through parallel MUMPS: the baseline and the fallback. Entries stay
/// distributed; MUMPS gathers the pattern, and we gather the vectors, on rank 0.
class MumpsFactorization final : public OutsideFactorization {
 public:
  /// Collective. Runs MUMPS's analysis on the system's present values.
  MumpsFactorization(ScaledSystem& system, const MumpsOptions& options, bool symmetric_form);

  [[nodiscard]] double estimated_flops() const override { return mumps_.rinfog(1); }

  Outcome factor(const Care& care, WorkVector* scratch) override;
  void solve(WorkVector& x, bool transposed) override;
  void multiply_into(SignedLog& determinant) const override { mumps_.multiply_into(determinant); }

 private:
  template <class Visit>
  void for_each_entry(Visit visit) const;
  void take_values();
  [[nodiscard]] std::vector<Index> own_null_pivots() const;

  ScaledSystem& system_;
  double threshold_;
  bool mirrored_;
  MumpsInstance mumps_;
  std::vector<int> counts_;
  std::vector<int> starts_;
  std::vector<MUMPS_INT> rows_;
  std::vector<MUMPS_INT> columns_;
  std::vector<double> values_;
  std::vector<double> own_;
  std::vector<double> whole_;
};

}  // namespace tricycle::detail
