#include "terms/graph.hpp"

namespace tricycle::detail {
namespace {

constexpr int kRecentNumbers = 1024;
constexpr int kLargestIntegerPower = 8;

}  // namespace

ExpressionGraph::ExpressionGraph(int variables, std::size_t expected_nodes)
    : variables_(variables), recent_numbers_(kRecentNumbers, -1) {
  nodes_.reserve(variables + expected_nodes);
  for (int v = 0; v < variables; ++v) nodes_.push_back({Opcode::variable, v});
}

int ExpressionGraph::append(Node node) {
  nodes_.push_back(node);
  return local_size(std::ssize(nodes_)) - 1;
}

int ExpressionGraph::number(double value) {
  const Node node = Node::of(value);
  int& recent = recent_numbers_[node.hash() % kRecentNumbers];
  if (recent < 0 || nodes_[recent] != node) recent = append(node);
  return recent;
}

int ExpressionGraph::unary(Opcode op, int operand) {
  if (is_number(operand)) return number(evaluate(op, nodes_[operand].number(), 0));
  return append({op, operand});
}

int ExpressionGraph::binary(Opcode op, int left, int right) {
  if (!is_number(right)) return append({op, left, right});
  const double value = nodes_[right].number();
  if (is_number(left)) return number(evaluate(op, nodes_[left].number(), value));
  if (op == Opcode::power) {
    if (value == 0) return number(1);
    if (value == 1) return left;
    if (value == 0.5) return append({Opcode::sqrt, left});
    if (std::abs(value) <= kLargestIntegerPower && value == std::trunc(value))
      return append({Opcode::integer_power, left, static_cast<int>(value)});
  }
  return append({op, left, right});
}

int ExpressionGraph::choose(int condition, int then, int otherwise) {
  if (is_number(condition) && !std::isnan(nodes_[condition].number()))
    return nodes_[condition].number() != 0 ? then : otherwise;
  const int taken = binary(Opcode::when, condition, then);
  return binary(Opcode::add, taken, binary(Opcode::unless, condition, otherwise));
}

int ExpressionGraph::call(int function, std::span<const std::pair<int, bool>> arguments) {
  int list = number(0);
  for (const auto& [value, is_text] : arguments)
    list = append({is_text ? Opcode::text_argument : Opcode::argument, list, value});
  return append({Opcode::call, list, function});
}

}  // namespace tricycle::detail
