// The operations that expressions are made of, and what each one computes.
#pragma once

#include <bit>
#include <cmath>
#include <cstdint>

#include "core/hash.hpp"

namespace tricycle::detail {

// clang-format off
enum class Op : std::int32_t {
  // Leaves. A number holds its own bits; the others are numbered by `left`.
  number, variable, parameter, weight,
  // Of one operand.
  negate, abs, sqrt, exp, log, log10, sin, cos, tan, asin, acos, atan,
  sinh, cosh, tanh, asinh, acosh, atanh, floor, ceil,
  sign,           ///< -1 below zero, else 1.
  log_or_zero,    ///< The logarithm, but 0 at 0.
  integer_power,  ///< `right` is the exponent.
  call,           ///< Of the imported function `right`; the operand is its last argument.
  output,         ///< Marks its operand as a result of a formula.
  // Of two.
  add, subtract, multiply, divide, power, atan2, remainder, min, max,
  power_or_zero,  ///< A power, but 0 where a base of 0 would make it infinite.
  less, less_equal, equal,  ///< These give 1 or 0.
  round, truncate,          ///< To `right` decimal places.
  precision,                ///< Rounds to `right` significant digits.
  when,    ///< The right operand if the left one is not 0. Otherwise 0, even if the right is NaN.
  unless,  ///< The right operand if the left one is 0. Otherwise 0, even if the right is NaN.
  /// Arguments form a list: `left` is the argument before, or a number, and `right` is the value.
  argument, text_argument,
};
// clang-format on

constexpr bool is_leaf(Op op) {
  return op <= Op::weight;
}
constexpr bool is_binary(Op op) {
  return op >= Op::add;
}
/// Whether the operation is piecewise constant, so that its derivatives are zero.
constexpr bool is_step(Op op) {
  return (op >= Op::floor && op <= Op::sign) || (op >= Op::less && op <= Op::precision);
}

/// One operation in a list where operands come before their uses.
struct Node {
  Op op;
  int left = 0;
  int right = 0;

  static Node of(double number) {
    const auto bits = std::bit_cast<std::uint64_t>(number);
    return {Op::number, static_cast<int>(bits), static_cast<int>(bits >> 32)};
  }
  [[nodiscard]] std::uint64_t bits() const {
    return static_cast<std::uint32_t>(left) | static_cast<std::uint64_t>(right) << 32;
  }
  [[nodiscard]] double number() const { return std::bit_cast<double>(bits()); }
  [[nodiscard]] std::uint64_t hash() const {
    return scramble(bits() + static_cast<std::uint64_t>(op) * 0x9e3779b97f4a7c15ULL);
  }
  bool operator==(const Node&) const = default;
};

inline double rounded(double value, double places, bool towards_zero) {
  const double scale = std::pow(10.0, std::abs(std::trunc(places)));
  const double scaled = places < 0 ? value / scale : value * scale;
  if (std::isinf(scaled)) return value;
  const double whole = towards_zero ? std::trunc(scaled) : std::nearbyint(scaled);
  return places < 0 ? whole * scale : whole / scale;
}

/// The value of an arithmetic operation; one of a single operand ignores `b`. The value is NaN
/// outside the domain and at a pole, such as 1/0 or log 0, so an infinity always means an overflow.
[[gnu::always_inline]] inline double evaluate(Op op, double a, double b) {
  constexpr double kNan = NAN;
  const auto test = [&](bool holds) { return std::isunordered(a, b) ? kNan : holds ? 1.0 : 0.0; };
  // clang-format off
  switch (op) {
    case Op::negate:      return -a;
    case Op::abs:         return std::abs(a);
    case Op::sqrt:        return std::sqrt(a);
    case Op::exp:         return std::exp(a);
    case Op::log:         return a == 0 ? kNan : std::log(a);
    case Op::log10:       return a == 0 ? kNan : std::log10(a);
    case Op::sin:         return std::sin(a);
    case Op::cos:         return std::cos(a);
    case Op::tan:         return std::tan(a);
    case Op::asin:        return std::asin(a);
    case Op::acos:        return std::acos(a);
    case Op::atan:        return std::atan(a);
    case Op::sinh:        return std::sinh(a);
    case Op::cosh:        return std::cosh(a);
    case Op::tanh:        return std::tanh(a);
    case Op::asinh:       return std::asinh(a);
    case Op::acosh:       return std::acosh(a);
    case Op::atanh:       return std::abs(a) == 1 ? kNan : std::atanh(a);
    case Op::floor:       return std::floor(a);
    case Op::ceil:        return std::ceil(a);
    case Op::sign:        return a < 0 ? -1.0 : 1.0;
    case Op::log_or_zero: return a == 0 ? 0 : std::log(a);
    case Op::add:         return a + b;
    case Op::subtract:    return a - b;
    case Op::multiply:    return a * b;
    case Op::divide:      return a / (b == 0 ? kNan : b);
    case Op::power:       return (a == 0 && b < 0) || std::isunordered(a, b) ? kNan : std::pow(a, b);
    case Op::atan2:       return std::atan2(a, b);
    case Op::remainder:   return std::fmod(a, b);
    case Op::min:         return std::isunordered(a, b) ? kNan : a <= b ? a : b;
    case Op::max:         return std::isunordered(a, b) ? kNan : a >= b ? a : b;
    case Op::power_or_zero: return a == 0 && b < 0 ? 0 : std::pow(a, b);
    case Op::less:        return test(a < b);
    case Op::less_equal:  return test(a <= b);
    case Op::equal:       return test(a == b);
    case Op::round:       return rounded(a, b, false);
    case Op::truncate:    return rounded(a, b, true);
    case Op::precision:
      return a == 0 || b < 1 ? a : rounded(a, b - 1 - std::floor(std::log10(std::abs(a))), false);
    case Op::when:        return std::isnan(a) ? a : a != 0 ? b : 0;
    case Op::unless:      return std::isnan(a) ? a : a == 0 ? b : 0;
    default:              return kNan;
  }
  // clang-format on
}

}  // namespace tricycle::detail
