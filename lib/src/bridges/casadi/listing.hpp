// From a CasADi function to the listing that our evaluator takes.
#pragma once

#include <casadi/core/function.hpp>
#include <string>
#include <vector>

#include "embed/program.hpp"

namespace tricycle::detail {

/// Why our evaluator cannot take this SX function, or nothing if it can.
std::string obstacle_in(const casadi::Function& function);

/// The function is (x, p) -> (f, g), in SX, and has no obstacle.
std::vector<Statement> statements_of(const casadi::Function& function);

}  // namespace tricycle::detail
