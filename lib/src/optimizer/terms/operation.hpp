// The operations that expressions are made of, and what each one computes.
#pragma once

#include <bit>
#include <cmath>
#include <cstdint>
#include <numbers>

#include "core/hash.hpp"

namespace tricycle::detail {

// clang-format off
enum class Opcode : std::int32_t {
  // Leaves. A number holds its own bits; the others are numbered by `left`.
  number, variable, parameter, weight,
  // Of one operand.
  negate, abs, sqrt, exp, log, log10, sin, cos, tan, asin, acos, atan,
  sinh, cosh, tanh, asinh, acosh, atanh, log1p, expm1, erf, erfinv, floor, ceil,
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

constexpr bool is_leaf(Opcode op) {
  return op <= Opcode::weight;
}
constexpr bool is_binary(Opcode op) {
  return op >= Opcode::add;
}
/// Whether the operation is piecewise constant, so that its derivatives are zero.
constexpr bool is_step(Opcode op) {
  return (op >= Opcode::floor && op <= Opcode::sign) ||
         (op >= Opcode::less && op <= Opcode::precision);
}

/// One operation in a list where operands come before their uses.
struct Node {
  Opcode op;
  int left = 0;
  int right = 0;

  static Node of(double number) {
    const auto bits = std::bit_cast<std::uint64_t>(number);
    return {Opcode::number, static_cast<int>(bits), static_cast<int>(bits >> 32)};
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

/// At 0.
inline constexpr double kSlopeOfErf = 2 * std::numbers::inv_sqrtpi;
/// NaN unless |y| < 1.
double inverse_erf(double y);

/// The value of an arithmetic operation; one of a single operand ignores `b`. The value is NaN
/// outside the domain and at a pole, such as 1/0 or log 0, so an infinity always means an overflow.
[[gnu::always_inline]] inline double evaluate(Opcode op, double a, double b) {
  constexpr double kNan = NAN;
  const auto test = [&](bool holds) { return std::isunordered(a, b) ? kNan : holds ? 1.0 : 0.0; };
  // clang-format off
  switch (op) {
    case Opcode::negate:      return -a;
    case Opcode::abs:         return std::abs(a);
    case Opcode::sqrt:        return std::sqrt(a);
    case Opcode::exp:         return std::exp(a);
    case Opcode::log:         return a == 0 ? kNan : std::log(a);
    case Opcode::log10:       return a == 0 ? kNan : std::log10(a);
    case Opcode::sin:         return std::sin(a);
    case Opcode::cos:         return std::cos(a);
    case Opcode::tan:         return std::tan(a);
    case Opcode::asin:        return std::asin(a);
    case Opcode::acos:        return std::acos(a);
    case Opcode::atan:        return std::atan(a);
    case Opcode::sinh:        return std::sinh(a);
    case Opcode::cosh:        return std::cosh(a);
    case Opcode::tanh:        return std::tanh(a);
    case Opcode::asinh:       return std::asinh(a);
    case Opcode::acosh:       return std::acosh(a);
    case Opcode::atanh:       return std::abs(a) == 1 ? kNan : std::atanh(a);
    case Opcode::log1p:       return a == -1 ? kNan : std::log1p(a);
    case Opcode::expm1:       return std::expm1(a);
    case Opcode::erf:         return std::erf(a);
    case Opcode::erfinv:      return inverse_erf(a);
    case Opcode::floor:       return std::floor(a);
    case Opcode::ceil:        return std::ceil(a);
    case Opcode::sign:        return a < 0 ? -1.0 : 1.0;
    case Opcode::log_or_zero: return a == 0 ? 0 : std::log(a);
    case Opcode::add:         return a + b;
    case Opcode::subtract:    return a - b;
    case Opcode::multiply:    return a * b;
    case Opcode::divide:      return a / (b == 0 ? kNan : b);
    case Opcode::power:
      return (a == 0 && b < 0) || std::isunordered(a, b) ? kNan : std::pow(a, b);
    case Opcode::atan2:       return std::atan2(a, b);
    case Opcode::remainder:   return std::fmod(a, b);
    case Opcode::min:         return std::isunordered(a, b) ? kNan : a <= b ? a : b;
    case Opcode::max:         return std::isunordered(a, b) ? kNan : a >= b ? a : b;
    case Opcode::power_or_zero: return a == 0 && b < 0 ? 0 : std::pow(a, b);
    case Opcode::less:        return test(a < b);
    case Opcode::less_equal:  return test(a <= b);
    case Opcode::equal:       return test(a == b);
    case Opcode::round:       return rounded(a, b, false);
    case Opcode::truncate:    return rounded(a, b, true);
    case Opcode::precision:
      return a == 0 || b < 1 ? a : rounded(a, b - 1 - std::floor(std::log10(std::abs(a))), false);
    case Opcode::when:        return std::isnan(a) ? a : a != 0 ? b : 0;
    case Opcode::unless:      return std::isnan(a) ? a : a == 0 ? b : 0;
    default:              return kNan;
  }
  // clang-format on
}

}  // namespace tricycle::detail
