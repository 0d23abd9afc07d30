// How a wide front lies on a ring of ranks.
//
// Its columns are cut into blocks, which are dealt out in turn. A block holds its columns from the
// diagonal down. The blocks of the candidates, the rows that may be eliminated, are the *panels*:
//
//     | 1 |                       three panels, and two blocks for the rest, on two ranks
//     | 1 | 0 |
//     | 1 | 0 | 1 |
//     | 1 | 0 | 1 || 0 |
//     | 1 | 0 | 1 || 0 | 1 |
//
// The turns are counted from the last panel, so that what a front leaves lies in the same place
// however many delayed rows it took in. A front that is not symmetric has a second *half* of the
// same shape, which holds its upper triangle transposed.
#pragma once

#include <algorithm>

#include "core/rank_range.hpp"

namespace tricycle::detail {

struct FrontLayout {
  RankRange ring;
  int width = 0;  ///< Of a block.
  int candidates = 0;
  int rest = 0;

  FrontLayout() = default;
  /// A narrow front gets only some ranks of its group, down to one.
  FrontLayout(RankRange group, int pivots, int rest_rows) : candidates(pivots), rest(rest_rows) {
    constexpr int kRowsForARank = 128;
    constexpr int kBlocksForARank = 12;
    constexpr int kNarrowest = 32;
    const int ranks = std::clamp(order() / kRowsForARank, 1, group.size());
    ring.first = group.middle() - ranks / 2;
    ring.last = ring.first + ranks;
    width = ranks == 1
                ? 2 * kRowsForARank
                : kNarrowest * std::clamp(order() / (kBlocksForARank * kNarrowest * ranks), 1, 4);
  }

  [[nodiscard]] int order() const { return candidates + rest; }
  /// There is one even if it is empty.
  [[nodiscard]] int panels() const { return std::max(1, (candidates + width - 1) / width); }
  [[nodiscard]] int blocks() const { return panels() + (rest + width - 1) / width; }
  /// The first column of a block; past the last block, the order.
  [[nodiscard]] int start(int block) const {
    return block < panels() ? block * width
                            : std::min(order(), candidates + (block - panels()) * width);
  }
  [[nodiscard]] int columns(int block) const { return start(block + 1) - start(block); }
  [[nodiscard]] int block_of(int column) const {
    return column < candidates ? column / width : panels() + (column - candidates) / width;
  }
  [[nodiscard]] int owner(int block) const {
    const int turn = (block - panels()) % ring.size();
    return ring.first + (turn < 0 ? turn + ring.size() : turn);
  }
  [[nodiscard]] int owner_of_rest(int column) const {
    return ring.first + column / width % ring.size();
  }
  /// The owner of the last panel. It is left with the delayed columns, and in a solve with the
  /// tail.
  [[nodiscard]] int last_owner() const { return ring.last - 1; }
};

}  // namespace tricycle::detail
