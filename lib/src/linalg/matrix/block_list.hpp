// A block-tridiagonal matrix as its caller has it: rectangles of values, with no index for each.
#pragma once

#include <array>
#include <span>
#include <vector>

#include "core/communicator.hpp"
#include "kernels/panel_fill.hpp"
#include "matrix/stage_owners.hpp"
#include "tricycle/triplets.hpp"

namespace tricycle::detail {

/// The arrays that hold the caller's values.
using ValueArrays = std::array<std::span<const double>, 3>;

/// A part of block (row_stage, column_stage) whose first entry is at (row, column).
struct BlockPatch {
  int row_stage, column_stage, row, column;
  /// Whether the lines of `source` are the columns of the patch, and not its rows.
  bool by_columns;
  int array;
  PatchSource source;

  /// Calls visit(row, column, place in the array) for each value.
  template <class Visit>
  void for_each_value(Visit visit) const {
    for (int i = 0; i < source.lines; ++i) {
      for (int j = 0; j < source.length_of(i); ++j)
        visit(row + (by_columns ? j : i), column + (by_columns ? i : j), source.start_of(i) + j);
    }
  }
  bool operator==(const BlockPatch&) const = default;
};

/// One rank's stages, and patches of the blocks that touch them.
class BlockList {
 public:
  /// Collective. `sizes` are the orders of this rank's stages. Throws InputError if one is below 1.
  BlockList(const Communicator& comm, std::span<const int> sizes, Symmetry symmetry);

  std::vector<BlockPatch> patches;

  [[nodiscard]] bool symmetric() const { return symmetric_; }
  [[nodiscard]] const StageOwners& owners() const { return owners_; }
  [[nodiscard]] int first_stage() const { return first_stage_; }
  [[nodiscard]] int stages() const { return count(sizes_) - 2; }
  /// Of one of this rank's stages or their two neighbours; 0 beyond the chain.
  [[nodiscard]] int size_of(int stage) const { return sizes_[stage - first_stage_ + 1]; }
  [[nodiscard]] Index first_row() const { return first_row_; }
  [[nodiscard]] Index order() const { return order_; }

  /// Adds whole blocks that are stored by columns, one after another: those on the diagonal in
  /// array 0, those below it in array 1 and those above it in array 2. Returns the lengths of the
  /// arrays.
  std::array<std::size_t, 3> add_whole_blocks();

  /// Collective. Whether the patches fill so much of the blocks that those are best stored whole.
  [[nodiscard]] bool is_dense(const Communicator& comm) const;
  /// The same matrix entry by entry, in the order of the patches, with the stage of each row.
  [[nodiscard]] Triplets to_triplets(const ValueArrays& values, std::vector<int>& stages) const;

 private:
  bool symmetric_;
  StageOwners owners_;
  int first_stage_;
  std::vector<int> sizes_;
  Index first_row_ = 0, order_ = 0;
};

}  // namespace tricycle::detail
