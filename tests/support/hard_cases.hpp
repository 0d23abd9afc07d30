// Systems built to hurt, each with an inertia that is known from its construction.
#pragma once

#include <string>
#include <vector>

#include "support/chain.hpp"

namespace tricycle::test {

struct HardCase {
  std::string name;
  Chain chain;
  Inertia inertia;
};

/// `stages` sets the size of all of them.
std::vector<HardCase> hard_cases(int stages);

}  // namespace tricycle::test
