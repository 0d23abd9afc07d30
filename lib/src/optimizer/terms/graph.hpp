// A model's functions as they are given: one expression graph, and a sparse linear part.
#pragma once

#include <memory>
#include <span>
#include <utility>
#include <vector>

#include "core/sizes.hpp"
#include "terms/operation.hpp"

namespace tricycle::detail {

/// Expressions as a list of nodes, each after its operands. Nodes 0 to variables - 1 are the
/// variables. A node may have many users, which is how a defined variable is shared.
class ExpressionGraph {
 public:
  explicit ExpressionGraph(int variables = 0, std::size_t expected_nodes = 0);

  int number(double value);
  /// A number that Evaluator::set_parameters gives later, and may change.
  int parameter(int index) { return append({Opcode::parameter, index}); }
  /// Operations on numbers are done at once, and small whole powers become Opcode::integer_power.
  int unary(Opcode op, int operand);
  int binary(Opcode op, int left, int right);
  /// `then` if the condition is not zero, else `otherwise`. The branch not taken may be undefined.
  int choose(int condition, int then, int otherwise);
  /// Each argument is a node, and whether its value is the index of a text.
  int call(int function, std::span<const std::pair<int, bool>> arguments);

  [[nodiscard]] int variables() const { return variables_; }
  [[nodiscard]] int size() const { return count(nodes_); }
  [[nodiscard]] const Node& operator[](int node) const { return nodes_[node]; }
  [[nodiscard]] bool is_number(int node) const { return nodes_[node].op == Opcode::number; }

  /// If the node is a sum, a difference or a constant multiple, this calls `visit` with each
  /// operand and its coefficient, and returns true.
  template <class Visit>
  bool visit_if_linear(int node, double factor, Visit visit) const {
    const auto [op, left, right] = nodes_[node];
    if (op == Opcode::add || op == Opcode::subtract) {
      visit(right, op == Opcode::add ? factor : -factor);
      visit(left, factor);
    } else if (op == Opcode::negate) {
      visit(left, -factor);
    } else if (op == Opcode::multiply && is_number(left)) {
      visit(right, factor * nodes_[left].number());
    } else if (op == Opcode::multiply && is_number(right)) {
      visit(left, factor * nodes_[right].number());
    } else if (op == Opcode::divide && is_number(right) && nodes_[right].number() != 0) {
      visit(left, factor / nodes_[right].number());
    } else {
      return false;
    }
    return true;
  }

 private:
  int append(Node node);

  int variables_;
  std::vector<Node> nodes_;
  /// The latest node for each hash of a number, since models repeat a few numbers very often.
  std::vector<int> recent_numbers_;
};

/// A sparse matrix by rows.
struct SparseRows {
  std::vector<int> starts{0}, columns{};
  std::vector<double> values{};

  [[nodiscard]] int rows() const { return count(starts) - 1; }
  [[nodiscard]] std::span<const int> columns_of(int row) const {
    return {columns.data() + starts[row], columns.data() + starts[row + 1]};
  }
  void add(int column, double value) {
    columns.push_back(column);
    values.push_back(value);
  }
  void end_row() { starts.push_back(local_size(std::ssize(columns))); }
};

/// A function that a library supplies, with its derivatives.
class ImportedFunction {
 public:
  struct Argument {
    double value = 0;
    bool is_text = false;  ///< Then the value is the index of the text.
    bool varies = false;
  };

  virtual ~ImportedFunction() = default;
  /// Unless they are empty, this fills `first` and `second` with the derivatives by the arguments
  /// that are not texts. The second by arguments i <= j is at i + j (j + 1) / 2. Whatever cannot be
  /// evaluated is NaN.
  virtual double call(std::span<const Argument> arguments, std::span<double> first,
                      std::span<double> second) = 0;
};

/// Function i is the node roots[i], plus row i of `linear` times the variables.
struct Functions {
  ExpressionGraph graph{};
  std::vector<int> roots{};
  SparseRows linear{};
  std::vector<std::shared_ptr<ImportedFunction>> imported{};
};

}  // namespace tricycle::detail
