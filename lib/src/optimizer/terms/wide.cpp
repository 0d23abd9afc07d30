#include "terms/wide.hpp"

#include <algorithm>
#include <numbers>

namespace tricycle::detail {
namespace {

/// Whether a double holds the number with all its digits.
bool fits(Wide a) {
  return std::abs(a.exponent) < 1000;
}

Wide sum(Wide a, Wide b) {
  if (a.fraction == 0 || b.fraction == 0) return a.fraction == 0 ? b : a;
  if (a.exponent < b.exponent) std::swap(a, b);
  b.exponent -= a.exponent;
  return Wide(a.fraction + b.narrow(), a.exponent);
}

Wide exponential(double x) {
  if (std::abs(x) < 700 || !std::isfinite(x)) return Wide(std::exp(x));
  const long double twos = x * std::numbers::log2e_v<long double>;
  const auto whole = static_cast<double>(std::floor(twos));
  return Wide(std::exp2(std::clamp(static_cast<double>(twos - whole), 0.0, 1.0)), whole);
}

double logarithm(Wide a) {
  return std::log(a.fraction) + a.exponent * std::numbers::ln2;
}

}  // namespace

Wide::Wide(double value, double power_of_two) : fraction(value) {
  if (value == 0 || !std::isfinite(value)) return;
  int own = 0;
  fraction = std::frexp(value, &own);
  exponent = power_of_two + own;
}

double Wide::narrow() const {
  if (std::isnan(exponent)) return exponent;
  return std::ldexp(fraction, static_cast<int>(std::clamp(exponent, -2000.0, 2000.0)));
}

Wide evaluate(Opcode op, Wide a, Wide b) {
  const auto on_fractions = [&] { return evaluate(op, a.fraction, b.fraction); };
  switch (op) {
    case Opcode::negate:
    case Opcode::abs:
      return Wide(on_fractions(), a.exponent);
    case Opcode::sign:
      return Wide(on_fractions());
    case Opcode::when:
    case Opcode::unless:
      return Wide(on_fractions(), b.exponent);
    case Opcode::multiply:
      return Wide(on_fractions(), a.exponent + b.exponent);
    case Opcode::divide:
      return Wide(on_fractions(), a.exponent - b.exponent);
    case Opcode::add:
      return sum(a, b);
    case Opcode::subtract:
      return sum(a, Wide(-b.fraction, b.exponent));
    case Opcode::exp:
      return exponential(a.narrow());
    default:
      break;
  }
  const double plain = evaluate(op, a.narrow(), b.narrow());
  if (fits(a) && fits(b) && (std::isnormal(plain) || a.fraction == 0)) return Wide(plain);
  switch (op) {
    case Opcode::sqrt: {
      const double half = std::floor(a.exponent / 2);
      return Wide(std::sqrt(a.exponent == 2 * half ? a.fraction : 2 * a.fraction), half);
    }
    case Opcode::log:
    case Opcode::log_or_zero:
      return Wide(logarithm(a));
    case Opcode::log10:
      return Wide(logarithm(a) * std::numbers::log10e);
    case Opcode::sinh:
    case Opcode::cosh: {
      if (!std::isinf(plain)) break;
      const Wide twice = exponential(std::abs(a.narrow()));
      return Wide(std::copysign(twice.fraction, plain), twice.exponent - 1);
    }
    case Opcode::power:
    case Opcode::power_or_zero: {
      if (a.fraction == 0) break;
      const Wide size = exponential(b.narrow() * logarithm(Wide(std::abs(a.fraction), a.exponent)));
      return Wide(std::pow(a.fraction < 0 ? -1 : 1, b.narrow()) * size.fraction, size.exponent);
    }
    case Opcode::less:
    case Opcode::less_equal:
    case Opcode::equal:
      if (fits(a) && fits(b)) break;
      return Wide(evaluate(op, evaluate(Opcode::subtract, a, b).fraction, 0));
    default:
      break;
  }
  return Wide(plain);
}

}  // namespace tricycle::detail
