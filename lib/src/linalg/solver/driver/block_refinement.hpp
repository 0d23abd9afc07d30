#pragma once

#include <array>
#include <span>

#include "kernels/simd.hpp"
#include "solver/driver/refinement.hpp"

namespace tricycle::detail {

/// Solves and refines many right-hand sides at once, in blocks of kBlockColumns. Those of a block
/// are interleaved row by row, so that each entry of the factors is read once for all of them. It
/// does only plain refinement; a column that needs more is solved again by itself. Everything but
/// the constructor and the accessors is collective.
class BlockRefinement {
 public:
  static constexpr int kMostColumns = kMostBlocks * kBlockColumns;
  using Marks = std::array<bool, kMostColumns>;

  explicit BlockRefinement(ScaledSystem& system) : system_(system) {}

  /// `callers` holds this rank's rows of each column in turn.
  void solve(Factorization& factors, std::span<const double> callers, int columns, bool transposed,
             double target);
  [[nodiscard]] const Refinement::Accuracy& accuracy(int column) const { return accuracy_[column]; }
  /// Whether the solution is sure to stay finite in the caller's units.
  [[nodiscard]] bool is_finite(int column) const { return finite_[column]; }
  void export_solutions(const Marks& wanted, std::span<double> callers);

 private:
  /// Of each column of a block, and then of each in the scales of plain equilibration.
  using Norms = std::array<double, std::size_t{2} * kBlockColumns>;

  [[nodiscard]] VectorBlocks blocks_of(WorkVector& vector) const {
    return {vector.data(), blocks_, block_size_};
  }
  void take_in(std::span<const double> callers, int block);
  [[nodiscard]] Norms norms_of(const double* block, bool is_right_side) const;
  /// Returns the largest backward error.
  double measure(int steps);

  ScaledSystem& system_;
  int columns_ = 0, blocks_ = 0, most_blocks_ = 0;
  std::size_t block_size_ = 0;
  bool transposed_ = false;
  WorkVector b_, x_, r_;
  std::array<Norms, kMostBlocks> right_sides_{};
  std::array<Refinement::Accuracy, kMostColumns> accuracy_;
  Marks finite_{};
};

}  // namespace tricycle::detail
