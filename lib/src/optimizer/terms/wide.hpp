// Numbers whose exponent has no practical limit.
//
// 1 / (1 + exp(1500)) and log(1 + exp(1500)) are ordinary numbers, and so are their derivatives,
// but the steps on the way overflow a double. A term in which that happens is evaluated again in
// this type, so that no such form has to be recognized and rewritten.
#pragma once

#include "terms/operation.hpp"

namespace tricycle::detail {

/// The number fraction * 2^exponent.
struct Wide {
  double fraction = 0;  ///< Its magnitude is in [1/2, 1), unless it is zero or not finite.
  double exponent = 0;

  Wide() = default;
  explicit Wide(double value, double power_of_two = 0);
  /// The nearest double, which may be zero or infinite.
  [[nodiscard]] double narrow() const;
};

Wide evaluate(Opcode op, Wide a, Wide b);

}  // namespace tricycle::detail
