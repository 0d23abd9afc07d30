#include "terms/partials.hpp"

#include <numbers>
#include <stdexcept>

namespace tricycle::detail {
namespace {

/// 1 / cosh(x)^2, in a form that neither overflows nor cancels.
Symbol squared_sech(Symbol x) {
  const Symbol decay = call(Op::exp, x.constant(-2) * call(Op::abs, x));
  const Symbol sum = x.constant(1) + decay;
  return x.constant(4) * decay / (sum * sum);
}

/// Of y = f(x).
Partials of_unary(Op op, Symbol x, Symbol y) {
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
    case Op::tanh:   return with(squared_sech(x), twice_times(-y));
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

Partials of_power(Symbol a, Symbol b, Symbol y) {
  const Symbol one = a.constant(1);
  const Symbol lowered = call(Op::power, a, b - one);
  const Symbol log = call(Op::log_or_zero, a);
  return {.a = b * lowered,
          .aa = b * (b - one) * call(Op::power_or_zero, a, b - a.constant(2)),
          .b = y * log,
          .ab = lowered * (one + b * log),
          .bb = y * log * log};
}

/// Of y = f(a, b).
Partials of_binary(Op op, Symbol a, Symbol b, Symbol y) {
  const Symbol one = a.constant(1);
  switch (op) {
    case Op::add:
      return {.a = one, .b = one};
    case Op::subtract:
      return {.a = one, .b = -one};
    case Op::multiply:
      return {.a = b, .b = a, .ab = one};
    case Op::divide: {
      const Symbol inverse = one / b;
      const Symbol by_b = -(y * inverse);
      return {.a = inverse, .b = by_b, .ab = -(inverse * inverse), .bb = -(by_b + by_b) * inverse};
    }
    case Op::power:
      return of_power(a, b, y);
    case Op::atan2: {
      const Symbol inverse = one / (a * a + b * b);
      const Symbol by_a = b * inverse;
      const Symbol by_b = -(a * inverse);
      const Symbol twice = by_a * (by_b + by_b);
      return {.a = by_a, .aa = twice, .b = by_b, .ab = by_b * by_b - by_a * by_a, .bb = -twice};
    }
    case Op::remainder:
      return {.a = one, .b = -call(Op::round, (a - y) / b, a.constant(0))};
    case Op::when:
    case Op::unless:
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
