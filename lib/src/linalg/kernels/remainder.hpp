#pragma once

#include <span>

#include "kernels/front.hpp"

namespace tricycle::detail {

/// What is left of a stage after condensation: its Schur complement, as a sum of pieces.
struct Remainder {
  struct Block {
    const int* variables;
    DensePiece piece;
  };

  /// Interior variables that found no stable pivot. They join the stage's interface.
  std::span<const int> delayed;
  std::span<const Block> blocks;
};

}  // namespace tricycle::detail
