#include "nl/nl_operators.hpp"

#include <array>

namespace tricycle::detail {
namespace {

using Nodes = std::span<const int>;
using Build = int (*)(ExpressionGraph&, Nodes);

int negation(ExpressionGraph& graph, int node) {
  return graph.binary(Opcode::equal, node, graph.number(0));
}

/// 1 if the node is not zero, else 0.
int truth(ExpressionGraph& graph, int node) {
  return graph.binary(Opcode::when, node, graph.number(1));
}

template <Opcode kOp>
int fold(ExpressionGraph& graph, Nodes nodes) {
  if (nodes.empty()) return graph.number(kOp == Opcode::add ? 0 : NAN);
  int result = nodes[0];
  for (const int node : nodes.subspan(1)) result = graph.binary(kOp, result, node);
  return result;
}

template <Opcode kOp>
int reversed(ExpressionGraph& graph, Nodes nodes) {
  return graph.binary(kOp, nodes[1], nodes[0]);
}

template <Build kBuild>
int negated(ExpressionGraph& graph, Nodes nodes) {
  return negation(graph, kBuild(graph, nodes));
}

// As in C, an operand of these two may be undefined if an earlier one decides.
int all(ExpressionGraph& graph, Nodes nodes) {
  int result = graph.number(1);
  for (const int node : nodes) result = graph.binary(Opcode::when, result, truth(graph, node));
  return result;
}

int any(ExpressionGraph& graph, Nodes nodes) {
  int none = graph.number(1);
  for (const int node : nodes) none = graph.binary(Opcode::when, none, negation(graph, node));
  return negation(graph, none);
}

int choose(ExpressionGraph& graph, Nodes nodes) {
  return graph.choose(nodes[0], nodes[1], nodes[2]);
}

int same_truth(ExpressionGraph& graph, Nodes nodes) {
  const int first = truth(graph, nodes[0]);
  return graph.binary(Opcode::equal, first, truth(graph, nodes[1]));
}

int count_true(ExpressionGraph& graph, Nodes nodes) {
  int sum = graph.number(0);
  for (const int node : nodes) sum = graph.binary(Opcode::add, sum, truth(graph, node));
  return sum;
}

/// How many of the later operands equal the first.
int count_equal(ExpressionGraph& graph, Nodes nodes) {
  int sum = graph.number(0);
  for (int i = 1; i < count(nodes); ++i)
    sum = graph.binary(Opcode::add, sum, graph.binary(Opcode::equal, nodes[0], nodes[i]));
  return sum;
}

int all_different(ExpressionGraph& graph, Nodes nodes) {
  int pairs = graph.number(0);
  for (int i = 0; i < count(nodes); ++i)
    pairs = graph.binary(Opcode::add, pairs, count_equal(graph, nodes.subspan(i)));
  return negation(graph, pairs);
}

/// AMPL's "a less b".
int excess(ExpressionGraph& graph, Nodes nodes) {
  const int difference = graph.binary(Opcode::subtract, nodes[0], nodes[1]);
  return graph.binary(Opcode::max, difference, graph.number(0));
}

int whole_quotient(ExpressionGraph& graph, Nodes nodes) {
  const int quotient = graph.binary(Opcode::divide, nodes[0], nodes[1]);
  return graph.binary(Opcode::truncate, quotient, graph.number(0));
}

int square(ExpressionGraph& graph, Nodes nodes) {
  return graph.binary(Opcode::power, nodes[0], graph.number(2));
}

/// 1 / (1 + exp(-x)).
int logistic(ExpressionGraph& graph, Nodes nodes) {
  const int one = graph.number(1);
  const int decay = graph.unary(Opcode::exp, graph.unary(Opcode::negate, nodes[0]));
  return graph.binary(Opcode::divide, one, graph.binary(Opcode::add, one, decay));
}

/// AMPL's signpow(x, p): |x|^p with the sign of x.
int signed_power(ExpressionGraph& graph, Nodes nodes) {
  const int size = graph.binary(Opcode::power, graph.unary(Opcode::abs, nodes[0]), nodes[1]);
  return graph.binary(Opcode::multiply, graph.unary(Opcode::sign, nodes[0]), size);
}

/// The function that is 0 at 0, as the sum over its pieces of the slope times the distance covered
/// in that piece. A break belongs to the piece on its left, so that just one slope counts there.
int piecewise_linear(ExpressionGraph& graph, Nodes nodes) {
  const int x = nodes.back();
  int sum = graph.number(0);
  for (int slope = 0; slope + 1 < count(nodes); slope += 2) {
    const auto clamped = [&](int node) {
      if (slope > 0) node = graph.binary(Opcode::max, nodes[slope - 1], node);
      return slope + 2 < count(nodes) ? graph.binary(Opcode::min, node, nodes[slope + 1]) : node;
    };
    const int origin = clamped(graph.number(0));
    const int distance = graph.binary(Opcode::subtract, clamped(x), origin);
    sum = graph.binary(Opcode::add, sum, graph.binary(Opcode::multiply, nodes[slope], distance));
  }
  return sum;
}

constexpr int kCodes = 81;

constexpr std::array<NlOperator, kCodes> all_operators() {
  std::array<NlOperator, kCodes> table{};
  // clang-format off
  constexpr std::pair<int, Opcode> kDirect[] = {
      {0, Opcode::add},          {1, Opcode::subtract},     {2, Opcode::multiply},
      {3, Opcode::divide},       {4, Opcode::remainder},    {5, Opcode::power},
      {13, Opcode::floor},       {14, Opcode::ceil},        {15, Opcode::abs},
      {16, Opcode::negate},      {22, Opcode::less},        {23, Opcode::less_equal},
      {24, Opcode::equal},       {37, Opcode::tanh},        {38, Opcode::tan},
      {39, Opcode::sqrt},        {40, Opcode::sinh},        {41, Opcode::sin},
      {42, Opcode::log10},       {43, Opcode::log},         {44, Opcode::exp},
      {45, Opcode::cosh},        {46, Opcode::cos},         {47, Opcode::atanh},
      {48, Opcode::atan2},       {49, Opcode::atan},        {50, Opcode::asinh},
      {51, Opcode::asin},        {52, Opcode::acosh},       {53, Opcode::acos},
      {56, Opcode::precision},   {57, Opcode::round},       {58, Opcode::truncate},
      {62, Opcode::less_equal},  {66, Opcode::equal},       {68, Opcode::less},
      {76, Opcode::power},       {78, Opcode::power}};
  // clang-format on
  for (const auto& [code, op] : kDirect) table[code] = {is_binary(op) ? 2 : 1, op};

  const auto set = [&](int code, int operands, Build build, bool takes_text = false) {
    table[code] = {operands, Opcode::number, build, takes_text};
  };
  constexpr int kList = NlOperator::kList;
  set(6, 2, excess);
  set(11, kList, fold<Opcode::min>);
  set(12, kList, fold<Opcode::max>);
  set(20, 2, any);
  set(21, 2, all);
  set(28, 2, reversed<Opcode::less_equal>);
  set(29, 2, reversed<Opcode::less>);
  set(30, 2, negated<fold<Opcode::equal>>);
  set(34, 1, negated<all>);
  set(35, 3, choose);
  set(54, kList, fold<Opcode::add>);
  set(55, 2, whole_quotient);
  set(59, kList, count_true);
  set(60, kList, count_equal);
  set(61, kList, count_equal, true);
  // 62, 63 and 66 are atleast, atmost and exactly, of a number and a count. 67 to 69 negate them.
  set(63, 2, reversed<Opcode::less_equal>);
  set(64, NlOperator::kSlopes, piecewise_linear);
  set(65, 3, choose, true);
  set(67, 2, reversed<Opcode::less>);
  set(69, 2, negated<fold<Opcode::equal>>);
  set(70, kList, all);
  set(71, kList, any);
  set(72, 3, choose);
  set(73, 2, same_truth);
  set(74, kList, all_different);
  set(75, kList, negated<all_different>);
  set(77, 1, square);
  set(79, 1, logistic);
  set(80, 2, signed_power);
  table[79].recent_name = "logistic";
  table[80].recent_name = "signpow";
  return table;
}

}  // namespace

const NlOperator& NlOperator::of(int code) {
  static constexpr std::array kTable = all_operators();
  static constexpr NlOperator kUnknown;
  return code >= 0 && code < kCodes ? kTable[code] : kUnknown;
}

}  // namespace tricycle::detail
