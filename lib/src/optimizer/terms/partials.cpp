#include "terms/partials.hpp"

#include <numbers>
#include <stdexcept>

namespace tricycle::detail {
namespace {

/// 1 / cosh(x)^2, in a form that neither overflows nor cancels.
Symbol squared_sech(Symbol x) {
  const Symbol decay = call(Opcode::exp, x.constant(-2) * call(Opcode::abs, x));
  const Symbol sum = x.constant(1) + decay;
  return x.constant(4) * decay / (sum * sum);
}

/// Of y = f(x).
Partials of_unary(Opcode op, Symbol x, Symbol y) {
  const Symbol one = x.constant(1);
  const auto with = [](Symbol first, auto second) { return Partials{first, second(first)}; };
  const auto cubed_times = [](Symbol factor) {
    return [=](Symbol d) { return factor * d * d * d; };
  };
  const auto twice_times = [](Symbol factor) { return [=](Symbol d) { return factor * (d + d); }; };
  const auto over_minus_x = [&](Symbol d) { return -(d / x); };
  // clang-format off
  switch (op) {
    case Opcode::negate: return {-one};
    case Opcode::abs:    return {call(Opcode::sign, x)};
    case Opcode::exp:    return {y, y};
    case Opcode::sin:    return {call(Opcode::cos, x), -y};
    case Opcode::cos:    return {-call(Opcode::sin, x), -y};
    case Opcode::sinh:   return {call(Opcode::cosh, x), y};
    case Opcode::cosh:   return {call(Opcode::sinh, x), y};
    case Opcode::log:    return with(one / x, over_minus_x);
    case Opcode::log10:  return with(x.constant(std::numbers::log10e) / x, over_minus_x);
    case Opcode::sqrt:   return with(x.constant(0.5) / y, [&](Symbol d) { return -(d / (x + x)); });
    case Opcode::tan:    return with(one + y * y, twice_times(y));
    case Opcode::tanh:   return with(squared_sech(x), twice_times(-y));
    case Opcode::asin:   return with(one / call(Opcode::sqrt, one - x * x), cubed_times(x));
    case Opcode::acos:   return with(-one / call(Opcode::sqrt, one - x * x), cubed_times(x));
    case Opcode::asinh:  return with(one / call(Opcode::sqrt, x * x + one), cubed_times(-x));
    case Opcode::acosh:  return with(one / call(Opcode::sqrt, x * x - one), cubed_times(-x));
    case Opcode::atan:
      return with(one / (one + x * x), [&](Symbol d) { return -((x + x) * d * d); });
    case Opcode::atanh:
      return with(one / (one - x * x), [&](Symbol d) { return (x + x) * d * d; });
    case Opcode::log1p:  return with(one / (one + x), [](Symbol d) { return -(d * d); });
    case Opcode::expm1:  return with(call(Opcode::exp, x), [](Symbol d) { return d; });
    case Opcode::erf:
      return with(x.constant(kSlopeOfErf) * call(Opcode::exp, -(x * x)), twice_times(-x));
    case Opcode::erfinv:
      return with(call(Opcode::exp, y * y) / x.constant(kSlopeOfErf),
                  [&](Symbol d) { return (y + y) * d * d; });
    default:         throw std::logic_error("an operation has no derivative");
  }
  // clang-format on
}

Partials of_power(Symbol a, Symbol b, Symbol y) {
  const Symbol one = a.constant(1);
  const Symbol lowered = call(Opcode::power, a, b - one);
  const Symbol log = call(Opcode::log_or_zero, a);
  return {.a = b * lowered,
          .aa = b * (b - one) * call(Opcode::power_or_zero, a, b - a.constant(2)),
          .b = y * log,
          .ab = lowered * (one + b * log),
          .bb = y * log * log};
}

/// Of y = f(a, b).
Partials of_binary(Opcode op, Symbol a, Symbol b, Symbol y) {
  const Symbol one = a.constant(1);
  switch (op) {
    case Opcode::add:
      return {.a = one, .b = one};
    case Opcode::subtract:
      return {.a = one, .b = -one};
    case Opcode::multiply:
      return {.a = b, .b = a, .ab = one};
    case Opcode::divide: {
      const Symbol inverse = one / b;
      const Symbol by_b = -(y * inverse);
      return {.a = inverse, .b = by_b, .ab = -(inverse * inverse), .bb = -(by_b + by_b) * inverse};
    }
    case Opcode::power:
      return of_power(a, b, y);
    case Opcode::atan2: {
      const Symbol inverse = one / (a * a + b * b);
      const Symbol by_a = b * inverse;
      const Symbol by_b = -(a * inverse);
      const Symbol twice = by_a * (by_b + by_b);
      return {.a = by_a, .aa = twice, .b = by_b, .ab = by_b * by_b - by_a * by_a, .bb = -twice};
    }
    case Opcode::remainder:
      return {.a = one, .b = -call(Opcode::round, (a - y) / b, a.constant(0))};
    case Opcode::when:
    case Opcode::unless:
      return {.b = call(op, a, one)};
    default:
      throw std::logic_error("an operation has no derivative");
  }
}

}  // namespace

Partials partials_of(Symbol y) {
  const auto [op, left, right] = y.definition();
  const Symbol a{y.algebra, left};
  return is_binary(op) ? of_binary(op, a, {y.algebra, right}, y) : of_unary(op, a, y);
}

}  // namespace tricycle::detail
