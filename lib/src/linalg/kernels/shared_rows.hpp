// The rows that several parts of a tree add to in a forward sweep.
//
// Parts that run side by side eliminate different rows, but pass sums up to the same ancestors. So
// all but the first keep their sums for those rows aside, and these are added to the vector after
// the round, in a fixed order. A backward sweep only reads such rows, and needs none of this.
#pragma once

#include <cstddef>

#include "kernels/lane_schedule.hpp"
#include "kernels/tree_division.hpp"

namespace tricycle::detail {

/// A vector, or a block of interleaved ones, as one part sees it.
struct SweptVector {
  double* data;
  /// If it is not null, the rows whose numbers are from 0 to `shared` - 1 are here instead.
  double* aside = nullptr;
  const int* numbers = nullptr;
  unsigned shared = 0;

  /// A row has `width` numbers.
  [[nodiscard]] double* row(std::ptrdiff_t i, int width) const {
    const bool is_aside = aside != nullptr && static_cast<unsigned>(numbers[i]) < shared;
    return is_aside ? aside + std::ptrdiff_t{numbers[i]} * width : data + i * width;
  }
  /// Another of the blocks, of which this is the first.
  [[nodiscard]] SweptVector block(VectorBlocks blocks, int index, int width) const {
    return {blocks[index], aside == nullptr ? nullptr : aside + std::size_t{shared} * width * index,
            numbers, shared};
  }
};

/// Fills in all that a schedule says about shared rows. Its parts are those of the division.
void find_shared_rows(const AssemblyTree& tree, const TreeDivision& division,
                      LaneSchedule& schedule);

}  // namespace tricycle::detail
