#pragma once

#include <gtest/gtest.h>

#include <algorithm>
#include <cmath>

#include "support/chain.hpp"

namespace tricycle::test {

/// Collective. Compares entries of the inverse with LAPACK's. The lists are whole, and `share` has
/// the values for this rank's share of them.
inline void expect_entries_of_inverse(const Dense& matrix, const std::vector<Index>& rows,
                                      const std::vector<Index>& columns,
                                      const std::vector<double>& share) {
  const std::vector<double> found = whole_of(share);
  ASSERT_EQ(found.size(), rows.size());
  // One rank is enough, and the others may share its core.
  if (rank_in() != 0) return;
  const Dense inverse = inverse_of(matrix);
  std::vector<double> expected;
  for (std::size_t e = 0; e < rows.size(); ++e)
    expected.push_back(inverse(static_cast<int>(rows[e]), static_cast<int>(columns[e])));
  EXPECT_TRUE(std::ranges::all_of(found, [](double value) { return std::isfinite(value); }));
  EXPECT_LE(relative_difference(found, expected), 1e-13 * condition_of(matrix));
}

}  // namespace tricycle::test
