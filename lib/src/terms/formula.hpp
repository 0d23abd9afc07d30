#pragma once

#include <cstddef>
#include <cstdint>
#include <vector>

#include "core/hash.hpp"

namespace tricycle::detail {

// clang-format off
enum class Op : std::int32_t {
  // The leaves. Their `left` numbers the variable, parameter or constant.
  variable, parameter, constant,
  // Of one operand.
  negate, abs, sqrt, exp, log, log10, sin, cos, tan, asin, acos, atan,
  sinh, cosh, tanh, asinh, acosh, atanh,
  sign, log_or_zero,
  // Of two.
  add, subtract, multiply, divide, power,
  power_or_zero,  ///< A power, but 0 where a base of 0 would make it infinite.
  if_finite,      ///< The left operand, or NaN unless the right one is finite.
  // Only in a tape: adds the left operand to the result that `right` numbers.
  emit,
};
// clang-format on

inline bool is_leaf(Op op) {
  return op <= Op::constant;
}
inline bool is_binary(Op op) {
  return op >= Op::add && op != Op::emit;
}

struct Node {
  Op op;
  int left = 0;
  int right = 0;
  bool operator==(const Node&) const = default;
};

/// An expression as a list in which operands come before their uses, and the value comes last. Its
/// variables and parameters are numbered from 0 as they appear, so that all the terms of a model
/// that differ only in those have the same formula.
using Formula = std::vector<Node>;

struct FormulaHash {
  std::size_t operator()(const Node& node) const {
    const auto bits = [](auto value) { return static_cast<std::uint64_t>(value); };
    return scramble(bits(node.op) << 58 ^ bits(node.left) << 29 ^ bits(node.right));
  }
  std::size_t operator()(const Formula& formula) const {
    std::size_t hash = 0;
    for (const Node& node : formula) hash = hash * 31 + (*this)(node);
    return hash;
  }
};

}  // namespace tricycle::detail
