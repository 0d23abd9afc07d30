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
  /// Whether the solution stays finite in the caller's units.
  [[nodiscard]] bool is_finite(int column) const { return finite_[column]; }
  void export_solutions(const std::array<bool, kBlockColumns>& wanted, std::span<double> callers);

 private:
  /// Returns the largest backward error.
  double measure(int steps);
  void scale(WorkVector& block) const;

  ScaledSystem& system_;
  WorkVector b_, x_, r_;
  std::array<Refinement::Accuracy, kBlockColumns> accuracy_;
  std::array<bool, kBlockColumns> finite_{};
};

}  // namespace tricycle::detail
