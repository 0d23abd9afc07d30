#pragma once

#include <vector>

#include "core/memory.hpp"
#include "kernels/block_product.hpp"
#include "solver/tree/front_layout.hpp"

namespace tricycle::detail {

/// The blocks that one rank holds of a front (solver/tree/front_layout.hpp).
class WideFront {
 public:
  /// Makes this rank's blocks zero, in `storage`, which grows if it must. There are two halves if
  /// the front is not symmetric.
  void reset(const FrontLayout& layout, int halves, int rank, RawVector<double>& storage);

  [[nodiscard]] const FrontLayout& layout() const { return layout_; }
  [[nodiscard]] int halves() const { return halves_; }
  /// A block of this rank's, from its first diagonal entry on.
  [[nodiscard]] Strided<double> block(int index, int half) const {
    const Strided<double>& lower = blocks_[index];
    return {lower.column(half * padded_columns(index)), lower.stride};
  }
  /// An entry of one of this rank's columns. The rows below it follow it in memory.
  [[nodiscard]] double* at(int half, int row, int column) const {
    const int index = layout_.block_of(column);
    const int start = layout_.start(index);
    return block(index, half).from(row - start, column - start).data;
  }

 private:
  [[nodiscard]] int padded_columns(int index) const;

  FrontLayout layout_;
  int halves_ = 1;
  std::vector<Strided<double>> blocks_;
};

}  // namespace tricycle::detail
