#pragma once

#include <unordered_map>
#include <vector>

#include "terms/formula.hpp"

namespace tricycle::detail {

class Algebra;

/// A node of an Algebra. Arithmetic on symbols adds nodes to it.
struct Symbol {
  Algebra* algebra = nullptr;
  int node = -1;

  /// False for a derivative that is zero whatever the values.
  explicit operator bool() const { return node >= 0; }
  [[nodiscard]] Symbol constant(double value) const;
};

/// A growing list of nodes, in which no expression stands twice.
class Algebra {
 public:
  Symbol make(Node node);
  Symbol constant(double value);
  [[nodiscard]] bool is_constant(Symbol symbol, double value) const {
    return nodes_[symbol.node].op == Op::constant && constants_[nodes_[symbol.node].left] == value;
  }
  [[nodiscard]] const std::vector<Node>& nodes() const { return nodes_; }
  [[nodiscard]] const std::vector<double>& constants() const { return constants_; }

 private:
  std::vector<Node> nodes_;
  std::vector<double> constants_;
  std::unordered_map<Node, int, FormulaHash> known_;
};

Symbol call(Op op, Symbol operand);
Symbol call(Op op, Symbol left, Symbol right);
Symbol operator-(Symbol operand);
Symbol operator-(Symbol left, Symbol right);
Symbol operator/(Symbol left, Symbol right);
/// These two also take the symbol that is false, as zero.
Symbol operator+(Symbol left, Symbol right);
Symbol operator*(Symbol left, Symbol right);

}  // namespace tricycle::detail
