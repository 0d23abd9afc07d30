// Symbolic arithmetic, in which the derivatives of a formula are written.
#pragma once

#include <vector>

#include "terms/operation.hpp"

namespace tricycle::detail {

class Algebra;

/// A node of an Algebra. Arithmetic on symbols adds nodes to it.
struct Symbol {
  Algebra* algebra = nullptr;
  int node = -1;

  /// False for a derivative that is zero whatever the values.
  explicit operator bool() const { return node >= 0; }
  [[nodiscard]] Symbol constant(double value) const;
  [[nodiscard]] Node definition() const;
};

/// A growing list of nodes, in which no expression stands twice.
class Algebra {
 public:
  Symbol make(Node node);
  Symbol constant(double value) { return make(Node::of(value)); }
  [[nodiscard]] const std::vector<Node>& nodes() const { return nodes_; }

 private:
  int& slot_of(const Node& node);

  std::vector<Node> nodes_;
  /// A hash table with linear probing, of places in `nodes_`. An empty slot holds -1.
  std::vector<int> table_;
};

/// These do an operation on constants at once, and drop a factor of 1 or a repeated condition.
Symbol call(Opcode op, Symbol operand);
Symbol call(Opcode op, Symbol left, Symbol right);

Symbol operator-(Symbol operand);
Symbol operator-(Symbol left, Symbol right);
Symbol operator/(Symbol left, Symbol right);
/// These two also take the symbol that is false, as zero. A product with Opcode::when or
/// Opcode::unless is moved inside the condition, so that it is zero there even if the other factor
/// is NaN.
Symbol operator+(Symbol left, Symbol right);
Symbol operator*(Symbol left, Symbol right);

}  // namespace tricycle::detail
