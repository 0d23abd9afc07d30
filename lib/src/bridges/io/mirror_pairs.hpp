#pragma once

#include <algorithm>
#include <numeric>
#include <optional>
#include <utility>
#include <vector>

#include "tricycle/triplets.hpp"

namespace tricycle::detail {

/// Calls visit(row, column, lower, upper) for each place below the diagonal that has an entry on
/// either side, with the sums of the entries on each side, until it returns false.
template <class Visit>
bool for_each_mirror_pair(const Triplets& triplets, Visit visit) {
  const auto place = [&](int e) -> std::pair<Index, Index> {
    return std::minmax(triplets.rows[e], triplets.columns[e]);
  };
  std::vector<int> order(triplets.values.size());
  std::iota(order.begin(), order.end(), 0);
  std::ranges::stable_sort(order, {}, place);
  for (auto next = order.begin(); next != order.end();) {
    const auto [column, row] = place(*next);
    std::optional<double> lower;
    std::optional<double> upper;
    for (const int first = *next; next != order.end() && place(*next) == place(first); ++next) {
      std::optional<double>& side = triplets.rows[*next] == row ? lower : upper;
      side = side.value_or(0) + triplets.values[*next];
    }
    if (row != column && !visit(row, column, lower, upper)) return false;
  }
  return true;
}

}  // namespace tricycle::detail
