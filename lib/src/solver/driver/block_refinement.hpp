#pragma once

#include <array>
#include <span>

#include "kernels/simd.hpp"
#include "solver/driver/refinement.hpp"

namespace tricycle::detail {

/// Solves and refines up to kBlockColumns right-hand sides of a symmetric system at once. They are
/// interleaved row by row, so that each entry of the factors is read once for all of them. It does
/// only plain refinement; a column that needs more is solved again by itself. Everything but the
/// constructor and the accessors is collective.
class BlockRefinement {
 public:
  explicit BlockRefinement(ScaledSystem& system);

  /// `callers` holds this rank's rows of each column in turn.
  void solve(Factorization& factors, std::span<const double> callers, int columns, double target);
  [[nodiscard]] const Refinement::Accuracy& accuracy(int column) const { return accuracy_[column]; }
  /// Whether the solution is sure to stay finite in the caller's units.
  [[nodiscard]] bool is_finite(int column) const { return finite_[column]; }
  void export_solutions(const std::array<bool, kBlockColumns>& wanted, std::span<double> callers);

 private:
  /// Of each column, and then of each in the scales of plain equilibration.
  using Norms = std::array<double, std::size_t{2} * kBlockColumns>;

  void take_in(std::span<const double> callers, int columns);
  [[nodiscard]] Norms norms_of(const WorkVector& block, bool is_right_side) const;
  /// Returns the largest backward error.
  double measure(int steps);

  ScaledSystem& system_;
  WorkVector b_, x_, r_;
  Norms right_sides_{};
  std::array<Refinement::Accuracy, kBlockColumns> accuracy_;
  std::array<bool, kBlockColumns> finite_{};
};

}  // namespace tricycle::detail
