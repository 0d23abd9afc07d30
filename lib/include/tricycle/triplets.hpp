#pragma once

#include <cstdint>
#include <vector>

namespace tricycle {

/// A zero-based row or column of the whole matrix.
using Index = std::int64_t;

/// In a symmetric matrix an off-diagonal entry, given in either triangle, stands for its mirror
/// image too.
enum class Symmetry { symmetric, general };

/// The stage label of a row that may touch any stage.
inline constexpr int kBorder = -1;

/// One rank's share of a square sparse matrix. Any rank may hold any entry; duplicates add up.
struct Triplets {
  /// How many rows of a vector this rank holds. Ranks hold consecutive rows, in rank order.
  Index local_rows = 0;
  Symmetry symmetry = Symmetry::symmetric;
  std::vector<Index> rows;
  std::vector<Index> columns;
  std::vector<double> values;

  void add(Index row, Index column, double value) {
    rows.push_back(row);
    columns.push_back(column);
    values.push_back(value);
  }
};

}  // namespace tricycle
