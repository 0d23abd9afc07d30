// Putting the equations of a matrix that is not symmetric in the order of its unknowns.
//
// The orderings work on the pattern of A + A^T, and plan every pivot on the diagonal. If the
// equations come in another order than the unknowns, that pattern has nothing of the structure of
// A, and the pivots are not there. So each equation is first matched to an unknown, such that the
// product of the matched entries is largest (Duff and Koster, 2001), and moved to that unknown's
// row.
#pragma once

#include <span>
#include <vector>

#include "analysis/row_graph.hpp"
#include "kernels/pivots.hpp"

namespace tricycle::detail {

/// A permutation of the rows of a matrix. The identity takes no room.
class EquationOrder {
 public:
  EquationOrder() = default;
  /// The values are equilibrated. Kept rows stay, and so do all if the diagonal is strong or the
  /// pattern is symmetric: there, pairs of rows (analysis/matching.hpp) cause less fill.
  EquationOrder(const LocalPattern& pattern, const double* values, std::span<const char> kept);

  /// Whether a diagonal entry of an equilibrated matrix is as good as any other of its row.
  static bool is_strong(double diagonal);

  [[nodiscard]] bool moves_rows() const { return !new_rows_.empty(); }
  [[nodiscard]] int new_row(int row) const { return moves_rows() ? new_rows_[row] : row; }
  /// Moves the rows of `width` interleaved vectors to their new places, or back.
  void apply(double* x, int width, bool back, std::vector<double>& work) const;
  /// The sign of the permutation.
  void multiply_into(SignedLog& determinant) const;

 private:
  std::vector<int> new_rows_;
};

/// The pattern of a matrix whose rows have moved.
struct MovedPattern {
  MovedPattern(const LocalPattern& given, const EquationOrder& order);
  [[nodiscard]] LocalPattern pattern() const {
    return {false, count(has_diagonal), off_diagonal, has_diagonal};
  }

  std::vector<Position> off_diagonal;
  std::vector<char> has_diagonal;
  /// For each of its values, the number of that value in the given pattern.
  std::vector<int> sources;
};

}  // namespace tricycle::detail
