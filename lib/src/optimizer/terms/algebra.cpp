#include "terms/algebra.hpp"

#include "core/sizes.hpp"

namespace tricycle::detail {
namespace {

bool is_number(Symbol symbol) {
  return symbol.definition().op == Opcode::number;
}

bool is_conditional(const Node& node) {
  return node.op == Opcode::when || node.op == Opcode::unless;
}

/// The product, with up to the given numbers of conditions of each factor moved outside. A partial
/// derivative has at most two: its own, and that of the branch that it lies in.
Symbol product(Symbol left, int left_conditions, Symbol right, int right_conditions) {
  const Node node = left.definition();
  if (left_conditions > 0 && is_conditional(node)) {
    return call(node.op, {left.algebra, node.left},
                product({left.algebra, node.right}, left_conditions - 1, right, right_conditions));
  }
  if (right_conditions > 0) return product(right, right_conditions, left, 0);
  return call(Opcode::multiply, left, right);
}

}  // namespace

Symbol Symbol::constant(double value) const {
  return algebra->constant(value);
}

Node Symbol::definition() const {
  return algebra->nodes()[node];
}

int& Algebra::slot_of(const Node& node) {
  const std::size_t mask = table_.size() - 1;
  std::size_t place = node.hash() & mask;
  while (table_[place] >= 0 && nodes_[table_[place]] != node) place = (place + 1) & mask;
  return table_[place];
}

Symbol Algebra::make(Node node) {
  if ((node.op == Opcode::add || node.op == Opcode::multiply) && node.left > node.right)
    std::swap(node.left, node.right);
  if (2 * nodes_.size() >= table_.size()) {
    table_.assign(std::max<std::size_t>(256, 4 * table_.size()), -1);
    for (int i = 0; i < count(nodes_); ++i) slot_of(nodes_[i]) = i;
  }
  int& slot = slot_of(node);
  if (slot < 0) {
    slot = count(nodes_);
    nodes_.push_back(node);
  }
  return {this, slot};
}

Symbol call(Opcode op, Symbol operand) {
  const Node node = operand.definition();
  if (node.op == Opcode::number) return operand.constant(evaluate(op, node.number(), 0));
  if (op == Opcode::negate && node.op == Opcode::negate) return {operand.algebra, node.left};
  return operand.algebra->make({op, operand.node});
}

Symbol call(Opcode op, Symbol left, Symbol right) {
  if (is_number(left) && is_number(right))
    return left.constant(evaluate(op, left.definition().number(), right.definition().number()));
  if (op == Opcode::multiply) {
    for (const auto& [factor, other] : {std::pair{left, right}, {right, left}}) {
      if (factor.definition() == Node::of(1)) return other;
      if (factor.definition() == Node::of(-1)) return -other;
    }
  }
  if (op == Opcode::when || op == Opcode::unless) {
    const Node condition = left.definition();
    if (op == Opcode::when && is_conditional(condition) &&
        left.algebra->nodes()[condition.right] == Node::of(1))
      return call(condition.op, {left.algebra, condition.left}, right);
    if (right.definition().op == op && right.definition().left == left.node) return right;
  }
  return left.algebra->make({op, left.node, right.node});
}

Symbol operator-(Symbol operand) {
  return call(Opcode::negate, operand);
}

Symbol operator-(Symbol left, Symbol right) {
  return call(Opcode::subtract, left, right);
}

Symbol operator/(Symbol left, Symbol right) {
  return call(Opcode::divide, left, right);
}

Symbol operator+(Symbol left, Symbol right) {
  if (!left || !right) return left ? left : right;
  return call(Opcode::add, left, right);
}

Symbol operator*(Symbol left, Symbol right) {
  if (!left || !right) return {};
  return product(left, 2, right, 2);
}

}  // namespace tricycle::detail
