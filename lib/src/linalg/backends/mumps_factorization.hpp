#pragma once

#include <vector>

#include "backends/mumps_instance.hpp"
#include "solver/backends.hpp"

namespace tricycle::detail {

/// The whole matrix through parallel MUMPS: the baseline and the fallback. Entries stay
/// distributed; MUMPS gathers the pattern, and we gather the vectors, on rank 0. MUMPS cannot match
/// distributed equations to their unknowns, so we do that for it.
class MumpsFactorization final : public OutsideFactorization {
 public:
  /// Collective. Runs MUMPS's analysis on the system's present values.
  MumpsFactorization(ScaledSystem& system, const MumpsOptions& options, bool symmetric_form);

  [[nodiscard]] double estimated_flops() const override { return mumps_.rinfog(1); }

  Outcome factor(const Care& care, WorkVector* scratch) override;
  void solve(WorkVector& x, bool transposed) override;
  [[nodiscard]] int most_blocks() const override { return kBlocksAtOnce; }
  void solve_blocks(VectorBlocks x, bool transposed) override;
  void multiply_into(SignedLog& determinant) const override;

 private:
  static constexpr int kBlocksAtOnce = 4;

  template <class Visit>
  void for_each_entry(Visit visit) const;
  void take_values();
  void match_equations();
  void solve_columns(VectorBlocks x, int width, bool transposed);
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
  /// On rank 0: MUMPS has the equations in this order.
  EquationOrder equations_;
  /// The right-hand sides: this rank's rows and, on rank 0, all rows, interleaved; and by columns.
  std::vector<double> own_, gathered_, whole_;
  int most_columns_ = 1;
};

}  // namespace tricycle::detail
