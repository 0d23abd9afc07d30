#include "terms/tape.hpp"

#include "core/sizes.hpp"
#include "terms/wide.hpp"

namespace tricycle::detail {
namespace {

constexpr int kUnused = -1;

/// For each node, the last one that reads it. The results are read after all the nodes.
std::vector<int> last_uses(std::span<const Node> nodes, std::span<const int> results) {
  std::vector<int> last(nodes.size(), kUnused);
  for (const int node : results) last[node] = count(nodes);
  for (int i = count(nodes) - 1; i >= 0; --i) {
    if (last[i] == kUnused || is_leaf(nodes[i].op)) continue;
    last[nodes[i].left] = std::max(last[nodes[i].left], i);
    if (is_binary(nodes[i].op)) last[nodes[i].right] = std::max(last[nodes[i].right], i);
  }
  return last;
}

}  // namespace

Tape::Tape(std::span<const Node> nodes, std::span<const int> result_nodes) {
  const std::vector<int> last = last_uses(nodes, result_nodes);
  std::vector<int> register_of(nodes.size());
  for (int i = 0; i < count(nodes); ++i) {
    if (last[i] == kUnused || nodes[i].op != Opcode::number) continue;
    register_of[i] = registers++;
    constants.push_back(nodes[i].number());
  }
  std::vector<int> free;
  for (int i = 0; i < count(nodes); ++i) {
    const Node& node = nodes[i];
    if (last[i] == kUnused || node.op == Opcode::number) continue;
    // The operands' registers are given back afterwards, so that no step writes one that it reads.
    if (free.empty()) free.push_back(registers++);
    const int to = register_of[i] = free.back();
    free.pop_back();
    if (is_leaf(node.op)) {
      steps.push_back({node.op, to, node.left, 0});
      continue;
    }
    const int right = is_binary(node.op) ? node.right : node.left;
    steps.push_back({node.op, to, register_of[node.left], register_of[right]});
    const auto release = [&](int operand) {
      if (last[operand] == i && nodes[operand].op != Opcode::number)
        free.push_back(register_of[operand]);
    };
    release(node.left);
    if (right != node.left) release(right);
  }
  for (const int node : result_nodes) results.push_back(register_of[node]);
}

void Tape::run_wide(const TapeInput& input, std::ptrdiff_t term, double* to, int stride) const {
  std::vector<Wide> values(registers);
  for (int i = 0; i < count(constants); ++i) values[i] = Wide(constants[i]);
  // Once a weight is zero, zero times anything is zero, so that its output drops out.
  bool zero_wins = false;
  for (const auto& [op, target, left, right] : steps) {
    Wide& value = values[target];
    if (op == Opcode::variable) {
      value = Wide(input.x[input.variables[term * input.variables_each + left]]);
    } else if (op == Opcode::parameter) {
      value = Wide(input.parameters[term * input.parameters_each + left]);
    } else if (op == Opcode::weight) {
      value = Wide(input.weights[input.rows[term * input.rows_each + left]]);
      zero_wins = zero_wins || value.fraction == 0;
    } else {
      const bool is_product = op == Opcode::multiply || op == Opcode::when || op == Opcode::unless;
      const bool has_zero =
          values[right].fraction == 0 || (op == Opcode::multiply && values[left].fraction == 0);
      value =
          zero_wins && is_product && has_zero ? Wide() : evaluate(op, values[left], values[right]);
    }
  }
  for (const std::ptrdiff_t result : results) to[result * stride] = values[result].narrow();
}

}  // namespace tricycle::detail
