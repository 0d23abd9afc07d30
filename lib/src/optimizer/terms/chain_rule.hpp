// Derivatives by the variables x, from derivatives by z = (x, w), where w are the intermediates.
//
// Let A hold the first derivatives of each row by z. The multiplier of an intermediate is the sum,
// over the rows that read it, of A(row, w) times that row's multiplier. Let B hold the second
// derivatives by z of all rows, weighted by their multipliers. Then, for sparse vectors over x,
//
//     forward     T(x_i) = e_i,   T(row) = sum over z of A(row, z) T(z),
//     backward    Y(z) = sum over z' of B(z, z') T(z')  +  sum over w of A(w, z) Y(w).
//
// The T of a function is its gradient, and Y(x_i) is row i of the Hessian. Each of these vectors,
// here called a line, is a linear combination of earlier ones whose pattern is found once. The cost
// is the number of entries of A and B, times the length of a line.
#pragma once

#include <span>
#include <vector>

#include "terms/terms.hpp"

namespace tricycle::detail {

class ChainRule {
 public:
  /// `first` is the pattern of A, with the intermediates' rows first and their columns last in each
  /// row, and `second` that of one triangle of B. With `branches`, a zero in A hides whatever it
  /// multiplies, since an intermediate may be undefined where the branch that reads it is not
  /// taken.
  ChainRule(int variables, int intermediates, const SparseRows& first,
            const std::vector<Position>& second, bool branches);

  [[nodiscard]] Sparsity sparsity() const;
  /// The caller writes the values of A and B here.
  [[nodiscard]] std::span<double> first() { return std::span(local_).first(first_entries_); }
  [[nodiscard]] std::span<double> second() { return std::span(local_).subspan(first_entries_); }

  /// Needs A.
  std::span<const double> jacobian();
  /// Needs A. Takes a multiplier for each row, and sets those of the intermediates.
  void spread_multipliers(std::span<double> multipliers) const;
  /// Needs B, and a call of `jacobian` with the present A.
  std::span<const double> hessian();

 private:
  /// It adds local_[coefficient] times a unit vector (source < variables) or else times the line
  /// source - variables.
  struct Part {
    int coefficient, source;
  };

  void end_line(int last_column, std::vector<int>& seen);
  std::span<const double> compute(int first_line, int last_line, bool zero_wins);
  /// The lines are the T of all rows, the Y of the intermediates from the last, and the Y of x.
  [[nodiscard]] int first_hessian_line() const { return rows_ + intermediates_; }
  /// Whether the line is the gradient of a function that reads no intermediate. It is then a copy
  /// of that row of A, in the same order. The columns of all other lines are ascending.
  [[nodiscard]] bool is_plain(int line) const {
    const int end = part_starts_[line + 1];
    return line >= intermediates_ && line < rows_ && end > part_starts_[line] &&
           parts_[end - 1].source < variables_;
  }

  int variables_, intermediates_, rows_, first_entries_;
  bool branches_;
  std::vector<double> local_;
  std::vector<int> part_starts_{0};
  std::vector<Part> parts_;
  SparseRows lines_;
  std::vector<double> dense_;  ///< All zero between uses.
};

}  // namespace tricycle::detail
