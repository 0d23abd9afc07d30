#pragma once

#include "tricycle/error.hpp"

namespace tricycle::detail {

/// The Error for a lack of memory, on this rank or another.
class OutOfMemory : public Error {
 public:
  using Error::Error;
};

}  // namespace tricycle::detail
