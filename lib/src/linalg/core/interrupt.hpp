#pragma once

#include <functional>

#include "tricycle/error.hpp"

namespace tricycle::detail {

/// Throws Interrupted if `stop` is set and says so.
inline void throw_if_stopped(const std::function<bool()>& stop) {
  if (stop && stop()) throw Interrupted("the factorization was interrupted");
}

}  // namespace tricycle::detail
