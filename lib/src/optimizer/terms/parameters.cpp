#include "terms/parameters.hpp"

namespace tricycle::detail {

ParameterExpressions::ParameterExpressions(Functions& functions, int variables) {
  const ExpressionGraph& given = functions.graph;
  ExpressionGraph graph(variables, given.size());
  // A node that varies is in the new graph, and any other but a number is among the steps.
  std::vector<char> varies(given.size(), 0);
  std::vector<int> places(given.size());
  const auto add_step = [&](Node node) {
    steps_.push_back(node);
    return count(steps_) - 1;
  };
  const auto in_steps = [&](int node) {
    return given.is_number(node) ? add_step(given[node]) : places[node];
  };
  const auto in_graph = [&](int node) {
    if (given.is_number(node)) return graph.number(given[node].number());
    return varies[node] ? places[node] : graph.parameter(places[node]);
  };
  for (int i = 0; i < given.size(); ++i) {
    const auto [op, left, right] = given[i];
    if (op == Opcode::number) continue;
    varies[i] = is_leaf(op) ? i < variables : varies[left] || (is_binary(op) && varies[right]);
    if (is_leaf(op)) {
      places[i] = varies[i] ? i : add_step({Opcode::parameter, i - variables});
    } else if (op == Opcode::integer_power) {
      places[i] = varies[i] ? graph.binary(Opcode::power, places[left], graph.number(right))
                            : add_step({Opcode::power, places[left], add_step(Node::of(right))});
    } else if (!is_binary(op)) {
      places[i] =
          varies[i] ? graph.unary(op, places[left]) : add_step({op, places[left], places[left]});
    } else if (varies[i]) {
      const int first = in_graph(left);
      places[i] = graph.binary(op, first, in_graph(right));
    } else {
      places[i] = add_step({op, in_steps(left), in_steps(right)});
    }
  }
  for (int& root : functions.roots) root = in_graph(root);
  functions.graph = std::move(graph);
  values_.resize(steps_.size());
}

std::span<const double> ParameterExpressions::at(std::span<const double> parameters) {
  for (int i = 0; i < count(steps_); ++i) {
    const auto [op, left, right] = steps_[i];
    values_[i] = op == Opcode::number      ? steps_[i].number()
                 : op == Opcode::parameter ? parameters[left]
                                           : evaluate(op, values_[left], values_[right]);
  }
  return values_;
}

}  // namespace tricycle::detail
