#include "terms/derivatives.hpp"

#include <array>
#include <map>
#include <numbers>
#include <stdexcept>
#include <utility>

#include "core/sizes.hpp"
#include "terms/algebra.hpp"

namespace tricycle::detail {
namespace {

/// The derivatives of one operation by its operands a and b.
struct Partials {
  Symbol a{}, aa{}, b{}, ab{}, bb{};
};

/// Of y = f(x).
Partials partials_of(Op op, Symbol x, Symbol y) {
  const Symbol one = x.constant(1);
  const auto with = [](Symbol first, auto second) { return Partials{first, second(first)}; };
  const auto cubed_times = [](Symbol factor) {
    return [=](Symbol d) { return factor * d * d * d; };
  };
  const auto twice_times = [](Symbol factor) { return [=](Symbol d) { return factor * (d + d); }; };
  const auto over_minus_x = [&](Symbol d) { return -(d / x); };
  // clang-format off
  switch (op) {
    case Op::negate: return {-one};
    case Op::abs:    return {call(Op::sign, x)};
    case Op::exp:    return {y, y};
    case Op::sin:    return {call(Op::cos, x), -y};
    case Op::cos:    return {-call(Op::sin, x), -y};
    case Op::sinh:   return {call(Op::cosh, x), y};
    case Op::cosh:   return {call(Op::sinh, x), y};
    case Op::log:    return with(one / x, over_minus_x);
    case Op::log10:  return with(x.constant(std::numbers::log10e) / x, over_minus_x);
    case Op::sqrt:   return with(x.constant(0.5) / y, [&](Symbol d) { return -(d / (x + x)); });
    case Op::tan:    return with(one + y * y, twice_times(y));
    case Op::tanh:   return with(one / (call(Op::cosh, x) * call(Op::cosh, x)), twice_times(-y));
    case Op::asin:   return with(one / call(Op::sqrt, one - x * x), cubed_times(x));
    case Op::acos:   return with(-one / call(Op::sqrt, one - x * x), cubed_times(x));
    case Op::asinh:  return with(one / call(Op::sqrt, x * x + one), cubed_times(-x));
    case Op::acosh:  return with(one / call(Op::sqrt, x * x - one), cubed_times(-x));
    case Op::atan:   return with(one / (one + x * x), [&](Symbol d) { return -((x + x) * d * d); });
    case Op::atanh:  return with(one / (one - x * x), [&](Symbol d) { return (x + x) * d * d; });
    default:         throw std::logic_error("an operation has no derivative");
  }
  // clang-format on
}

/// Of y = f(a, b).
Partials partials_of(Op op, Symbol a, Symbol b, Symbol y) {
  const Symbol one = a.constant(1);
  if (op == Op::add) return {.a = one, .b = one};
  if (op == Op::subtract) return {.a = one, .b = -one};
  if (op == Op::multiply) return {.a = b, .b = a, .ab = one};
  if (op == Op::divide) {
    const Symbol inverse = one / b;
    const Symbol by_b = -(y * inverse);
    return {.a = inverse, .b = by_b, .ab = -(inverse * inverse), .bb = -(by_b + by_b) * inverse};
  }
  const Symbol lowered = call(Op::power, a, b - one);
  const Symbol log = call(Op::log_or_zero, a);
  return {.a = b * lowered,
          .aa = b * (b - one) * call(Op::power_or_zero, a, b - a.constant(2)),
          .b = y * log,
          .ab = lowered * (one + b * log),
          .bb = y * log * log};
}

bool may_be_infinite(Op op) {
  constexpr std::array kOps{Op::divide, Op::power, Op::exp,  Op::log,
                            Op::log10,  Op::sinh,  Op::cosh, Op::atanh};
  return std::ranges::find(kOps, op) != kOps.end();
}

/// One reverse sweep that carries second derivatives along as weights on pairs of nodes (the edge
/// pushing of Gower and Mello). The variables are the first nodes, so only their pairs remain.
class Sweep {
 public:
  Sweep(Algebra& algebra, int variables, Symbol value, Budget& budget)
      : adjoints(algebra.nodes().size()), pairs(adjoints.size()), budget_(budget) {
    std::vector<bool> varies(adjoints.size(), false);
    for (int i = 0; i < count(varies); ++i) {
      const auto [op, left, right] = algebra.nodes()[i];
      varies[i] = is_leaf(op) ? i < variables : varies[left] || (is_binary(op) && varies[right]);
    }
    adjoints[value.node] = algebra.constant(1);
    for (int i = value.node; i >= variables; --i) {
      if (!varies[i] || !adjoints[i]) continue;
      const auto [op, left, right] = algebra.nodes()[i];
      const Symbol a{&algebra, left};
      const Symbol y{&algebra, i};
      Partials d = is_binary(op) ? partials_of(op, a, {&algebra, right}, y) : partials_of(op, a, y);
      if (is_binary(op) && left == right) d = {d.a + d.b, d.aa + (d.ab + d.ab) + d.bb};
      if (!varies[left]) d = {.b = d.b, .bb = d.bb};
      if (!varies[right]) d = {d.a, d.aa};
      push(i, left, right, d);
    }
  }

  std::vector<Symbol> adjoints;
  /// pairs[i][j], with j <= i.
  std::vector<std::map<int, Symbol>> pairs;

 private:
  void add(int i, int j, Symbol weight) {
    if (!weight) return;
    budget_.spend(1);
    Symbol& sum = pairs[std::max(i, j)][std::min(i, j)];
    sum = sum + weight;
  }

  void push(int node, int a, int b, const Partials& d) {
    Symbol own;
    for (const auto& [other, weight] : std::exchange(pairs[node], {})) {
      if (other == node) {
        own = weight;
        continue;
      }
      for (const auto& [operand, partial] : {std::pair{a, d.a}, {b, d.b}}) {
        const Symbol pushed = partial * weight;
        add(operand, other, operand == other ? pushed + pushed : pushed);
      }
    }
    const Symbol adjoint = adjoints[node];
    add(a, a, own * d.a * d.a + adjoint * d.aa);
    add(a, b, own * d.a * d.b + adjoint * d.ab);
    add(b, b, own * d.b * d.b + adjoint * d.bb);
    adjoints[a] = adjoints[a] + adjoint * d.a;
    adjoints[b] = adjoints[b] + adjoint * d.b;
  }

  Budget& budget_;
};

}  // namespace

Derivatives::Derivatives(const Formula& formula, Budget& budget) {
  budget.spend(count(formula));
  Algebra algebra;
  for (const Node& node : formula) {
    if (node.op == Op::variable) algebra.make({Op::variable, variables++});
    if (node.op == Op::parameter) ++parameters;
  }
  std::vector<Symbol> symbols;
  for (const auto& [op, left, right] : formula) {
    symbols.push_back(is_leaf(op)     ? algebra.make({op, left})
                      : is_binary(op) ? call(op, symbols[left], symbols[right])
                                      : call(op, symbols[left]));
  }
  const Sweep sweep(algebra, variables, symbols.back(), budget);

  Symbol checked = symbols.back();
  for (int i = 0; i < count(formula); ++i) {
    if (may_be_infinite(formula[i].op)) checked = call(Op::if_finite, checked, symbols[i]);
  }
  std::vector<int> first;
  std::vector<int> second;
  for (int i = 0; i < variables; ++i) {
    first.push_back(sweep.adjoints[i] ? sweep.adjoints[i].node : algebra.constant(0).node);
    for (const auto& [j, weight] : sweep.pairs[i]) {
      hessian_entries.push_back({j, i});
      second.push_back(weight.node);
    }
  }
  value = Tape(algebra.nodes(), algebra.constants(), {&checked.node, 1});
  gradient = Tape(algebra.nodes(), algebra.constants(), first);
  hessian = Tape(algebra.nodes(), algebra.constants(), second);
}

}  // namespace tricycle::detail
