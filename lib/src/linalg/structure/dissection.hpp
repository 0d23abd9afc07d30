// Dividing the rows of any matrix among ranks, by nested dissection (George, 1973).
//
// A separator is a set of rows without which the graph falls into two parts. Each part goes to one
// half of the ranks, and is divided again until it has a single rank:
//
//      rank 0 |s| rank 1        S is the separator of all four ranks,
//     ---------S---------       and each s that of two
//      rank 2 |s| rank 3
//
// In a mesh the separators are surfaces. In a tree they are the few rows where branches meet.
#pragma once

#include <span>
#include <vector>

#include "matrix/row_home.hpp"
#include "structure/graph.hpp"

namespace tricycle::detail {

/// Gives every rank about the same sum of `work`, which has a positive number for each row.
std::vector<RowHome> dissect(const Graph& graph, std::span<const double> work, int ranks);

}  // namespace tricycle::detail
