#include "tricycle/environment.hpp"

namespace tricycle {

const char* version() {
  return TRICYCLE_VERSION;
}

}  // namespace tricycle
