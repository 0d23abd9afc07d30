#include "nl/nl_operators.hpp"

#include <array>

namespace tricycle::detail {
namespace {

using Nodes = std::span<const int>;
using Build = int (*)(Graph&, Nodes);

int negation(Graph& graph, int node) {
  return graph.binary(Op::equal, node, graph.number(0));
}

/// 1 if the node is not zero, else 0.
int truth(Graph& graph, int node) {
  return graph.binary(Op::when, node, graph.number(1));
}

template <Op kOp>
int fold(Graph& graph, Nodes nodes) {
  if (nodes.empty()) return graph.number(kOp == Op::add ? 0 : NAN);
  int result = nodes[0];
  for (const int node : nodes.subspan(1)) result = graph.binary(kOp, result, node);
  return result;
}

template <Op kOp>
int reversed(Graph& graph, Nodes nodes) {
  return graph.binary(kOp, nodes[1], nodes[0]);
}

template <Build kBuild>
int negated(Graph& graph, Nodes nodes) {
  return negation(graph, kBuild(graph, nodes));
}

// As in C, an operand of these two may be undefined if an earlier one decides.
int all(Graph& graph, Nodes nodes) {
  int result = graph.number(1);
  for (const int node : nodes) result = graph.binary(Op::when, result, truth(graph, node));
  return result;
}

int any(Graph& graph, Nodes nodes) {
  int none = graph.number(1);
  for (const int node : nodes) none = graph.binary(Op::when, none, negation(graph, node));
  return negation(graph, none);
}

int choose(Graph& graph, Nodes nodes) {
  return graph.choose(nodes[0], nodes[1], nodes[2]);
}

int same_truth(Graph& graph, Nodes nodes) {
  const int first = truth(graph, nodes[0]);
  return graph.binary(Op::equal, first, truth(graph, nodes[1]));
}

int count_true(Graph& graph, Nodes nodes) {
  int sum = graph.number(0);
  for (const int node : nodes) sum = graph.binary(Op::add, sum, truth(graph, node));
  return sum;
}

/// How many of the later operands equal the first.
int count_equal(Graph& graph, Nodes nodes) {
  int sum = graph.number(0);
  for (int i = 1; i < count(nodes); ++i)
    sum = graph.binary(Op::add, sum, graph.binary(Op::equal, nodes[0], nodes[i]));
  return sum;
}

int all_different(Graph& graph, Nodes nodes) {
  int pairs = graph.number(0);
  for (int i = 0; i < count(nodes); ++i)
    pairs = graph.binary(Op::add, pairs, count_equal(graph, nodes.subspan(i)));
  return negation(graph, pairs);
}

/// AMPL's "a less b".
int excess(Graph& graph, Nodes nodes) {
  const int difference = graph.binary(Op::subtract, nodes[0], nodes[1]);
  return graph.binary(Op::max, difference, graph.number(0));
}

int whole_quotient(Graph& graph, Nodes nodes) {
  const int quotient = graph.binary(Op::divide, nodes[0], nodes[1]);
  return graph.binary(Op::truncate, quotient, graph.number(0));
}

int square(Graph& graph, Nodes nodes) {
  return graph.binary(Op::power, nodes[0], graph.number(2));
}

/// The function that is 0 at 0, as the sum over its pieces of the slope times the distance covered
/// in that piece. A break belongs to the piece on its left, so that just one slope counts there.
int piecewise_linear(Graph& graph, Nodes nodes) {
  const int x = nodes.back();
  int sum = graph.number(0);
  for (int slope = 0; slope + 1 < count(nodes); slope += 2) {
    const auto clamped = [&](int node) {
      if (slope > 0) node = graph.binary(Op::max, nodes[slope - 1], node);
      return slope + 2 < count(nodes) ? graph.binary(Op::min, node, nodes[slope + 1]) : node;
    };
    const int origin = clamped(graph.number(0));
    const int distance = graph.binary(Op::subtract, clamped(x), origin);
    sum = graph.binary(Op::add, sum, graph.binary(Op::multiply, nodes[slope], distance));
  }
  return sum;
}

constexpr int kCodes = 79;

constexpr std::array<NlOperator, kCodes> all_operators() {
  std::array<NlOperator, kCodes> table{};
  // clang-format off
  constexpr std::pair<int, Op> kDirect[] = {
      {0, Op::add},       {1, Op::subtract},    {2, Op::multiply}, {3, Op::divide},
      {4, Op::remainder}, {5, Op::power},       {13, Op::floor},   {14, Op::ceil},
      {15, Op::abs},      {16, Op::negate},     {22, Op::less},    {23, Op::less_equal},
      {24, Op::equal},    {37, Op::tanh},       {38, Op::tan},     {39, Op::sqrt},
      {40, Op::sinh},     {41, Op::sin},        {42, Op::log10},   {43, Op::log},
      {44, Op::exp},      {45, Op::cosh},       {46, Op::cos},     {47, Op::atanh},
      {48, Op::atan2},    {49, Op::atan},       {50, Op::asinh},   {51, Op::asin},
      {52, Op::acosh},    {53, Op::acos},       {56, Op::precision}, {57, Op::round},
      {58, Op::truncate}, {62, Op::less_equal}, {66, Op::equal},   {68, Op::less},
      {76, Op::power},    {78, Op::power}};
  // clang-format on
  for (const auto& [code, op] : kDirect) table[code] = {is_binary(op) ? 2 : 1, op};

  const auto set = [&](int code, int operands, Build build, bool takes_text = false) {
    table[code] = {operands, Op::number, build, takes_text};
  };
  constexpr int kList = NlOperator::kList;
  set(6, 2, excess);
  set(11, kList, fold<Op::min>);
  set(12, kList, fold<Op::max>);
  set(20, 2, any);
  set(21, 2, all);
  set(28, 2, reversed<Op::less_equal>);
  set(29, 2, reversed<Op::less>);
  set(30, 2, negated<fold<Op::equal>>);
  set(34, 1, negated<all>);
  set(35, 3, choose);
  set(54, kList, fold<Op::add>);
  set(55, 2, whole_quotient);
  set(59, kList, count_true);
  set(60, kList, count_equal);
  set(61, kList, count_equal, true);
  // 62, 63 and 66 are atleast, atmost and exactly, of a number and a count. 67 to 69 negate them.
  set(63, 2, reversed<Op::less_equal>);
  set(64, NlOperator::kSlopes, piecewise_linear);
  set(65, 3, choose, true);
  set(67, 2, reversed<Op::less>);
  set(69, 2, negated<fold<Op::equal>>);
  set(70, kList, all);
  set(71, kList, any);
  set(72, 3, choose);
  set(73, 2, same_truth);
  set(74, kList, all_different);
  set(75, kList, negated<all_different>);
  set(77, 1, square);
  return table;
}

}  // namespace

const NlOperator& NlOperator::of(int code) {
  static constexpr std::array kTable = all_operators();
  static constexpr NlOperator kUnknown;
  return code >= 0 && code < kCodes ? kTable[code] : kUnknown;
}

}  // namespace tricycle::detail
