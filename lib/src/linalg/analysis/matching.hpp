// Partners and scales from a weighted matching (after Duff and Pralet, 2005).
//
// A constraint has no diagonal entry, so it can be eliminated only with, or after, a variable that
// it contains. Giving each such row a partner before ordering turns what would be a delay in every
// factorization into a planned 2x2 pivot.
//
// Equilibration makes the largest entry of every row near 1, but several rows may owe that to one
// column. The matrix then looks singular, though it is only badly scaled:
//
//     | 1  1e-10       |    rows times 1e10,         | 1  1    |
//     | 1        1e-10 |    first column over 1e10   | 1     1 |
//
// So each row is matched to a column of its own, by shortest augmenting paths with the cost
// -log2 |a_ij|. The dual variables are exponents that bring every matched entry near 1 and no other
// above it. After that a pivot is small only if something cancelled, whatever the units were. All
// entries within a small factor of 1 cost the same, so that a well-scaled matrix is left as it is.
#pragma once

#include <vector>

#include "analysis/row_graph.hpp"

namespace tricycle::detail {

struct Matching {
  /// For each row, its partner in a 2x2 pivot, or -1.
  std::vector<int> partners;
  /// Row and column i should be multiplied by 2^exponents[i].
  std::vector<int> exponents;
};

enum class MatchingEffort {
  /// Any diagonal entry that is not zero will do for its row, which keeps the searches short.
  usual,
  /// Small diagonal entries count as small.
  thorough
};

/// The values are equilibrated. The searches have a budget in proportion to the entries, and the
/// rows that it does not reach are left as they are. Kept rows may be partners, but need none.
Matching match_rows(const RowGraph& graph, const double* values, MatchingEffort effort);

}  // namespace tricycle::detail
