// A model's functions, sorted into groups of terms that have the same formula.
//
// A model over many stages has thousands of terms and few formulas, so each formula is
// differentiated once and evaluated for many terms at a time. What does not fit into one formula is
// an intermediate w_k: a function of the variables x and of earlier intermediates. With z = (x, w),
//
//     row k              w_k = constant + linear part in z + terms in z, or an imported function,
//     row |w| + i        f_i = constant + linear part in z + terms in z.
//
// An intermediate's level is one more than the highest level that it reads. Most models have none.
#pragma once

#include <memory>
#include <vector>

#include "terms/derivatives.hpp"
#include "terms/graph.hpp"

namespace tricycle::detail {

/// Where the derivatives of some functions may be nonzero.
struct Sparsity {
  SparseRows jacobian;            ///< Without values.
  std::vector<Position> hessian;  ///< With row <= column.
};

/// Stands among a group's parameters for a parameter of the graph, whose value is not known yet.
/// It is a quiet NaN that carries the index, and that no arithmetic produces.
struct Placeholder {
  static constexpr std::uint64_t kMark = 0x7ffd'7c1c;

  static double of(int index) {
    return std::bit_cast<double>(kMark << 32 | static_cast<std::uint32_t>(index));
  }
  /// -1 for any other number.
  static int index(double value) {
    const auto bits = std::bit_cast<std::uint64_t>(value);
    return bits >> 32 == kMark ? static_cast<int>(bits) : -1;
  }
};

struct Terms {
  /// Each array holds the items of one term after those of another.
  struct Group {
    Derivatives derivatives;
    int terms = 0;
    int parameters_each = 0;
    std::vector<double> parameters{};
    std::vector<int> variables{};  ///< Indices into z, all different within a term.
    std::vector<int> rows{};       ///< The row that each output is added to.
    /// For each first derivative, its place among the columns of its row.
    std::vector<int> gradient_places{};
  };

  /// An intermediate that an imported function computes.
  struct Call {
    std::shared_ptr<ImportedFunction> function;
    int row = 0;
    std::vector<ImportedFunction::Argument> arguments{};
    std::vector<int> inputs{};  ///< The index into z of each argument, or -1 for a constant.

    /// For each argument that is not a text, its index into z, or -1.
    [[nodiscard]] std::vector<int> real_inputs() const;
  };

  int variables = 0;
  /// The first intermediate of each level, and then the number of intermediates.
  std::vector<int> level_starts{0};
  std::vector<double> constants;
  /// The columns of a row are ascending, and include all that its terms or its call depend on.
  SparseRows linear;
  /// The terms of a group, and the calls, are in the order of their rows' levels.
  std::vector<Group> groups;
  std::vector<Call> calls;

  [[nodiscard]] int intermediates() const { return level_starts.back(); }
  /// The two indices into z of each second derivative of the groups and then the calls, in order.
  [[nodiscard]] std::vector<Position> second_derivatives() const;
  /// Of the functions f by the variables x. The Hessian's entries may repeat.
  [[nodiscard]] Sparsity sparsity() const;
  /// Gives `linear` the columns that it lacks, and sets the places of the gradients.
  void place_gradients();
};

}  // namespace tricycle::detail
