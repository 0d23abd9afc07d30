#pragma once

#include <vector>

#include "core/stage_pattern.hpp"
#include "terms/tape.hpp"

namespace tricycle::detail {

/// Thrown for a model that is better not evaluated as terms.
struct Unsuitable {
  const char* reason;
};

/// A bound on work that can grow faster than the model does.
struct Budget {
  Index left;
  const char* reason;

  void spend(Index work) {
    left -= work;
    if (left < 0) throw Unsuitable{reason};
  }
};

/// A formula and its first and second derivatives, found symbolically. As with ASL, the value is
/// NaN if any part of the formula is infinite, and the second derivative of x^1.5 at 0 is 0.
struct Derivatives {
  Derivatives(const Formula& formula, Budget& budget);

  int variables = 0;
  int parameters = 0;
  Tape value;
  Tape gradient;  ///< One result for each variable.
  Tape hessian;
  std::vector<Position> hessian_entries;  ///< The two variables of each result, in one triangle.
};

}  // namespace tricycle::detail
