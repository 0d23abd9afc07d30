#pragma once

#include <algorithm>

namespace tricycle::detail {

/// Where a row of a divided matrix lives.
struct RowHome {
  int rank = 0;
  /// The number of ranks in the group that it separates, or 1 if it is in no separator.
  int group = 1;
};

/// The rank that holds an entry: that of the row which is eliminated first.
inline int rank_of_entry(RowHome a, RowHome b) {
  if (a.group == b.group) return std::min(a.rank, b.rank);
  return a.group < b.group ? a.rank : b.rank;
}

}  // namespace tricycle::detail
