#include "terms/operation.hpp"

#include <algorithm>

namespace tricycle::detail {

double inverse_erf(double y) {
  const double size = std::abs(y);
  if (!(size < 1)) return NAN;
  // Winitzki's approximation has about three digits, and each step of Halley's method triples them.
  constexpr double kShape = 0.147;
  const double log = std::log1p(-size) + std::log1p(size);
  const double middle = 2 / (std::numbers::pi * kShape) + log / 2;
  double x = std::sqrt(std::max(0.0, std::sqrt(middle * middle - log / kShape) - middle));
  for (int step = 0; step < 3; ++step) {
    const double excess = size < 0.5 ? std::erf(x) - size : (1 - size) - std::erfc(x);
    x -= excess / (kSlopeOfErf * std::exp(-x * x) + x * excess);
  }
  return std::copysign(x, y);
}

}  // namespace tricycle::detail
