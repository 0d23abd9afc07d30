// The operators of the .nl format, written with the operations of the graph. The codes are those of
// D. M. Gay's "Writing .nl Files", and of opcode.hd in ASL for the two that came later.
#pragma once

#include <span>

#include "terms/graph.hpp"

namespace tricycle::detail {

struct NlOperator {
  /// The file gives the number of operands,
  static constexpr int kList = -1;
  /// or that of the slopes of a piecewise linear term: slope, break, ..., slope, argument.
  static constexpr int kSlopes = -2;

  /// Zero if no operator has this code.
  int operands = 0;
  /// For an operator that is one operation of the graph.
  Opcode op = Opcode::number;
  /// For any other.
  int (*build)(ExpressionGraph&, std::span<const int>) = nullptr;
  /// Whether its operands may be strings.
  bool takes_text = false;
  /// The name of an operator that ASL has had only since 2026, and null for the others.
  const char* recent_name = nullptr;

  static const NlOperator& of(int code);

  /// Returns the node of the result.
  int apply(ExpressionGraph& graph, std::span<const int> nodes) const {
    if (build != nullptr) return build(graph, nodes);
    return operands == 1 ? graph.unary(op, nodes[0]) : graph.binary(op, nodes[0], nodes[1]);
  }
};

}  // namespace tricycle::detail
