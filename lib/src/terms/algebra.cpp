#include "terms/algebra.hpp"

#include "core/sizes.hpp"

namespace tricycle::detail {

Symbol Symbol::constant(double value) const {
  return algebra->constant(value);
}

Symbol Algebra::make(Node node) {
  if ((node.op == Op::add || node.op == Op::multiply) && node.left > node.right)
    std::swap(node.left, node.right);
  const auto [found, is_new] = known_.try_emplace(node, count(nodes_));
  if (is_new) nodes_.push_back(node);
  return {this, found->second};
}

Symbol Algebra::constant(double value) {
  // A formula's own numbers are parameters, so these are the few that the rules of calculus bring.
  const auto index = static_cast<int>(std::ranges::find(constants_, value) - constants_.begin());
  if (index == count(constants_)) constants_.push_back(value);
  return make({Op::constant, index});
}

Symbol call(Op op, Symbol operand) {
  return operand.algebra->make({op, operand.node});
}

Symbol call(Op op, Symbol left, Symbol right) {
  return left.algebra->make({op, left.node, right.node});
}

Symbol operator-(Symbol operand) {
  const Node node = operand.algebra->nodes()[operand.node];
  if (node.op == Op::constant) return operand.constant(-operand.algebra->constants()[node.left]);
  return node.op == Op::negate ? Symbol{operand.algebra, node.left} : call(Op::negate, operand);
}

Symbol operator-(Symbol left, Symbol right) {
  return call(Op::subtract, left, right);
}

Symbol operator/(Symbol left, Symbol right) {
  return call(Op::divide, left, right);
}

Symbol operator+(Symbol left, Symbol right) {
  if (!left || !right) return left ? left : right;
  return call(Op::add, left, right);
}

Symbol operator*(Symbol left, Symbol right) {
  if (!left || !right) return {};
  for (const auto& [factor, other] : {std::pair{left, right}, {right, left}}) {
    if (left.algebra->is_constant(factor, 1)) return other;
    if (left.algebra->is_constant(factor, -1)) return -other;
  }
  return call(Op::multiply, left, right);
}

}  // namespace tricycle::detail
