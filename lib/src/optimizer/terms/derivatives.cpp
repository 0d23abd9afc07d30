#include "terms/derivatives.hpp"

#include <optional>
#include <utility>

#include "core/sizes.hpp"
#include "terms/tangents.hpp"

namespace tricycle::detail {
namespace {

Symbol whole_power(Symbol base, int exponent) {
  if (exponent < 0) return base.constant(1) / whole_power(base, -exponent);
  if (exponent == 1) return base;
  if (exponent % 2 == 1) return call(Opcode::multiply, whole_power(base, exponent - 1), base);
  const Symbol root = whole_power(base, exponent / 2);
  return call(Opcode::multiply, root, root);
}

/// A minimum or maximum as a branch. At a tie the first operand counts.
Symbol extreme(Opcode op, Symbol a, Symbol b) {
  const Symbol first =
      op == Opcode::min ? call(Opcode::less_equal, a, b) : call(Opcode::less_equal, b, a);
  const Symbol taken = call(Opcode::when, first, a);
  return taken + call(Opcode::unless, first, b);
}

/// Writes the formula into the algebra, and returns the nodes of its outputs.
std::vector<int> transcribe(const Formula& formula, std::span<const Node> leaves,
                            Algebra& algebra) {
  std::vector<Symbol> symbols(formula.size());
  std::vector<int> outputs;
  for (int i = 0; i < count(formula); ++i) {
    const auto [op, left, right] = formula[i];
    if (is_leaf(op)) {
      symbols[i] = algebra.make(op == Opcode::parameter ? leaves[left] : formula[i]);
    } else if (op == Opcode::output) {
      outputs.push_back(symbols[left].node);
    } else if (op == Opcode::integer_power) {
      symbols[i] = whole_power(symbols[left], right);
    } else if (op == Opcode::min || op == Opcode::max) {
      symbols[i] = extreme(op, symbols[left], symbols[right]);
    } else {
      symbols[i] =
          is_binary(op) ? call(op, symbols[left], symbols[right]) : call(op, symbols[left]);
    }
  }
  return outputs;
}

/// The partials of each node that the outputs vary with, by those of its operands that vary.
///
/// A node that only a branch uses may be undefined where the branch is not taken. Its partials are
/// therefore put under a condition, which is not zero just where some branch that uses it is taken.
std::vector<Partials> linearize(Algebra& algebra, int variables, std::span<const int> outputs) {
  const int size = count(algebra.nodes());
  std::vector<char> varies(size);
  for (int i = 0; i < size; ++i) {
    const auto [op, left, right] = algebra.nodes()[i];
    const bool by_left = !is_leaf(op) && op != Opcode::when && op != Opcode::unless && varies[left];
    varies[i] = i < variables || (!is_step(op) && (by_left || (is_binary(op) && varies[right])));
  }
  const Symbol always = algebra.constant(1);
  std::vector<Symbol> conditions(size);
  const auto require = [&](int node, Symbol condition) {
    Symbol& known = conditions[node];
    if (node < variables || known.node == always.node || known.node == condition.node) return;
    known = condition.node == always.node ? always : known + condition;
  };
  for (const int output : outputs) require(output, always);

  std::vector<Partials> partials(size);
  for (int i = size - 1; i >= variables; --i) {
    const Symbol condition = conditions[i];
    if (!varies[i] || !condition) continue;
    const auto [op, left, right] = algebra.nodes()[i];
    Partials d = partials_of({&algebra, i});
    if (is_binary(op) && left == right) d = {d.a + d.b, d.aa + (d.ab + d.ab) + d.bb};
    if (!varies[left]) d = {.b = d.b, .bb = d.bb};
    if (!is_binary(op) || !varies[right]) d = {d.a, d.aa};
    for (Symbol* partial : {&d.a, &d.aa, &d.b, &d.ab, &d.bb}) {
      if (*partial && condition.node != always.node)
        *partial = call(Opcode::when, condition, *partial);
    }
    const bool is_branch = op == Opcode::when || op == Opcode::unless;
    if (d.a) require(left, is_branch ? d.a : condition);
    if (d.b) require(right, is_branch ? d.b : condition);
    partials[i] = d;
  }
  return partials;
}

/// Passes the adjoint of a node on to its operands.
void push_adjoint(Symbol node, const Partials& d, std::vector<Symbol>& adjoints) {
  const auto [op, a, b] = node.definition();
  if (d.a) adjoints[a] = adjoints[a] + adjoints[node.node] * d.a;
  if (d.b) adjoints[b] = adjoints[b] + adjoints[node.node] * d.b;
}

/// The weights h(i, j) of edge pushing.
class Pairs {
 public:
  using Row = std::vector<std::pair<int, Symbol>>;

  explicit Pairs(int nodes) : rows_(nodes) {}

  /// The weights with j <= i, by ascending j.
  [[nodiscard]] const Row& operator[](int i) const { return rows_[i]; }

  void push(Symbol node, Symbol adjoint, const Partials& d) {
    const auto [op, a, b] = node.definition();
    Symbol own;
    for (const auto& [other, weight] : std::exchange(rows_[node.node], {})) {
      if (other == node.node) {
        own = weight;
        continue;
      }
      for (const auto& [operand, partial] : {std::pair{a, d.a}, {b, d.b}}) {
        const Symbol pushed = partial * weight;
        add(operand, other, operand == other ? pushed + pushed : pushed);
      }
    }
    const auto add_curvature = [&](int p, int q, Symbol by_p, Symbol by_q, Symbol by_both) {
      add(p, q, own * by_p * by_q);
      add(p, q, adjoint * by_both);
    };
    add_curvature(a, a, d.a, d.a, d.aa);
    add_curvature(a, b, d.a, d.b, d.ab);
    add_curvature(b, b, d.b, d.b, d.bb);
  }

 private:
  void add(int i, int j, Symbol weight) {
    if (!weight) return;
    if (i < j) std::swap(i, j);
    Row& row = rows_[i];
    const auto place = std::ranges::lower_bound(row, j, {}, &Row::value_type::first);
    if (place != row.end() && place->first == j) {
      place->second = place->second + weight;
    } else {
      row.emplace(place, j, weight);
    }
  }

  std::vector<Row> rows_;
};

}  // namespace

Derivatives::Derivatives(const Formula& formula, std::span<const Node> leaves) {
  Algebra algebra;
  for (const auto& [op, left, right] : formula) {
    if (op == Opcode::variable) algebra.make({Opcode::variable, variables++});
    branches = branches || op == Opcode::when || op == Opcode::unless || op == Opcode::min ||
               op == Opcode::max;
  }
  const std::vector<int> results = transcribe(formula, leaves, algebra);
  outputs = count(results);
  value = Tape(algebra.nodes(), results);
  const std::vector<Partials> partials = linearize(algebra, variables, results);

  std::optional<Tangents> tangents;
  if (variables < outputs) tangents.emplace(algebra, variables, partials);
  std::vector<int> first;
  std::vector<Symbol> adjoints;
  for (int output = 0; output < outputs; ++output) {
    if (!tangents) {
      adjoints.assign(std::max(results[output] + 1, variables), {});
      adjoints[results[output]] = algebra.constant(1);
      for (int i = results[output]; i >= variables; --i) {
        if (adjoints[i]) push_adjoint({&algebra, i}, partials[i], adjoints);
      }
    }
    for (int v = 0; v < variables; ++v) {
      const Symbol entry = tangents ? tangents->at(results[output], v) : adjoints[v];
      if (!entry) continue;
      gradient_entries.push_back({output, v});
      first.push_back(entry.node);
    }
  }
  gradient = Tape(algebra.nodes(), first);

  adjoints.assign(partials.size(), {});
  for (int output = 0; output < outputs; ++output)
    adjoints[results[output]] = adjoints[results[output]] + algebra.make({Opcode::weight, output});
  std::vector<int> second;
  const auto add_entry = [&](int i, int j, Symbol entry) {
    if (!entry) return;
    hessian_entries.push_back({j, i});
    second.push_back(entry.node);
  };
  const std::size_t budget = algebra.nodes().size() + Tangents::cost(variables, partials);
  Pairs pairs(count(partials));
  bool pushes = true;
  for (int i = count(partials) - 1; i >= variables; --i) {
    if (!adjoints[i]) continue;
    pushes = pushes && algebra.nodes().size() <= budget;
    if (pushes) pairs.push({&algebra, i}, adjoints[i], partials[i]);
    push_adjoint({&algebra, i}, partials[i], adjoints);
  }
  if (pushes) {
    for (int i = 0; i < variables; ++i) {
      for (const auto& [j, weight] : pairs[i]) add_entry(i, j, weight);
    }
  } else {
    if (!tangents) tangents.emplace(algebra, variables, partials);
    const std::vector<Symbol> triangle = tangents->hessian(adjoints);
    for (int i = 0, e = 0; i < variables; ++i) {
      for (int j = 0; j <= i; ++j) add_entry(i, j, triangle[e++]);
    }
  }
  hessian = Tape(algebra.nodes(), second);
}

}  // namespace tricycle::detail
