#pragma once

namespace tricycle::detail {

/// The ranks from `first` up to `last`. Halving the range of all ranks again and again gives the
/// binary tree along which a matrix is dissected, and its separators are eliminated.
struct RankRange {
  int first = 0;
  int last = 0;

  [[nodiscard]] int size() const { return last - first; }
  [[nodiscard]] bool holds(int rank) const { return rank >= first && rank < last; }
  [[nodiscard]] int middle() const { return first + size() / 2; }
  /// Side 0 is the lower half, which is the smaller if they differ.
  [[nodiscard]] RankRange half(int side) const {
    return side == 0 ? RankRange{first, middle()} : RankRange{middle(), last};
  }
  [[nodiscard]] int side_of(int rank) const { return rank < middle() ? 0 : 1; }
};

}  // namespace tricycle::detail
