// Stages for a matrix whose rows already come roughly in stage order. No rank sees more than its
// own entries and a few numbers for each row near its own.
//
// An entry is *far* if its row and column are more than a quarter of a rank's rows apart. One end
// of each far entry goes to the border. What is left is a band of varying width, and every stage is
// a run of consecutive rows that ends where the band is narrowest:
//
//     x x x               The width of the cut before row k is the number of rows on either side
//     x x x               that have an entry on the other. Here it is 2 before row 3, and 3 before
//     x x x x             rows 1 and 2.
//         x x x
//           x x
#pragma once

#include <optional>
#include <vector>

#include "core/communicator.hpp"
#include "tricycle/triplets.hpp"

namespace tricycle::detail {

/// Collective. Rank r holds the rows from starts[r] on. Returns a stage, or kBorder, for each of
/// this rank's rows; or nothing, on all ranks, if the cuts would be wide enough to make a search
/// worthwhile.
std::optional<std::vector<int>> stages_from_order(const Communicator& comm,
                                                  const std::vector<Index>& starts,
                                                  const Triplets& triplets);

}  // namespace tricycle::detail
