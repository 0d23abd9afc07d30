// The rules of calculus for each operation.
#pragma once

#include "terms/algebra.hpp"

namespace tricycle::detail {

/// The first and second derivatives of one operation by its operands a and b.
struct Partials {
  Symbol a{}, aa{}, b{}, ab{}, bb{};
};

/// The derivatives of the operation that defines `y`. As with ASL, abs has the slope 1 at 0, and
/// the second derivative of x^1.5 at 0 counts as 0.
Partials partials_of(Symbol y);

}  // namespace tricycle::detail
