#pragma once

#include <span>
#include <vector>

#include "kernels/block_product.hpp"

namespace tricycle::detail {

/// The inverse of a scaled matrix on the slots that one rank's Condensation leaves to the levels
/// above it: the kept slots, and the rows that its roots delayed. It comes as dense blocks, which
/// may overlap. The rows of each root's leftover must all lie in one block, and so must the two
/// ends of each of the rank's entries between kept slots, and each dense panel that no front sums.
class KeptInverse {
 public:
  /// Entry (i, j) is the unknown of slots[i], for a right-hand side of 1 in slots[j].
  struct Block {
    std::span<const int> slots;
    Strided<double> values;
  };

  /// Of the fronts that this rank inverted on the way; see kernels/front_inverse.hpp.
  double largest_multiplier = 0;

  /// It keeps its memory.
  void clear() {
    largest_multiplier = 0;
    blocks_.clear();
    slots_.reset();
    values_.reset();
  }
  /// Adds a block, and returns its values for the caller to fill.
  Strided<double> add(std::span<const int> slots) {
    const Strided<double> values{values_.take(slots.size() * slots.size()), std::ssize(slots)};
    blocks_.push_back({slots_.copy(slots), values});
    return values;
  }
  [[nodiscard]] const std::vector<Block>& blocks() const { return blocks_; }

 private:
  std::vector<Block> blocks_;
  Arena<int> slots_;
  Arena<double> values_;
};

}  // namespace tricycle::detail
