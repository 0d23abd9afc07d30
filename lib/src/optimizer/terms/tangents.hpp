// Forward differentiation, for formulas with few variables and many operations, such as a neural
// net. Each node y = g(a, b) gets its gradient by the variables, y' = g_a a' + g_b b'. If u is the
// adjoint of y, the Hessian is the sum over the nodes of
//
//     u (g_aa a' a'^T + g_ab (a' b'^T + b' a'^T) + g_bb b' b'^T).
#pragma once

#include <span>
#include <vector>

#include "terms/partials.hpp"

namespace tricycle::detail {

class Tangents {
 public:
  /// The variables are the first nodes, and `partials` has an entry for each node of the formula.
  Tangents(Algebra& algebra, int variables, std::span<const Partials> partials);

  /// About how many nodes the tangents and the Hessian would add to the algebra, at most.
  static std::size_t cost(int variables, std::span<const Partials> partials);

  /// The derivative of a node by a variable.
  [[nodiscard]] Symbol at(int node, int variable) const { return all_[place(node, variable)]; }
  /// The lower triangle, by rows.
  [[nodiscard]] std::vector<Symbol> hessian(std::span<const Symbol> adjoints) const;

 private:
  [[nodiscard]] std::size_t place(int node, int variable) const {
    return static_cast<std::size_t>(node) * variables_ + variable;
  }
  /// The derivative of by_a * a + by_b * b, for the operands of a node and constant factors.
  [[nodiscard]] Symbol combine(int node, Symbol by_a, Symbol by_b, int variable) const;

  Algebra& algebra_;
  int variables_;
  std::span<const Partials> partials_;
  std::vector<Symbol> all_;
};

}  // namespace tricycle::detail
