// A problem given as a straight-line program, for our own evaluator. This is private to the CasADi
// plug-in. That is compiled as C++17, and in the string ABI of its CasADi, so only C crosses here.
#pragma once

#include "tricycle/optimize.h"

namespace tricycle::detail {

// clang-format off
/// These mean what CasADi's scalar operations do.
enum class Instruction : int {
  number,  ///< The value is in Statement::number.
  input,   ///< Number `left` of the variables, which the parameters follow.
  output,  ///< The register `left` is number `to` of the constraints, which the objective follows.
  copy, negate, abs, sign, square, twice, inverse, sqrt, exp, expm1, log, log1p,
  sin, cos, tan, asin, acos, atan, sinh, cosh, tanh, asinh, acosh, atanh, erf, erfinv,
  floor, ceil, logical_not,
  add, subtract, multiply, divide, power, atan2, hypot, fmod, remainder, min, max, copysign,
  less, less_equal, equal, not_equal, logical_and, logical_or, if_else_zero,
};
// clang-format on

/// registers[to] = instruction(registers[left], registers[right]).
struct Statement {
  Instruction instruction;
  int to, left, right;
  double number;
};

struct Listing {
  int variables, parameters, constraints, registers;
  long size;
  const Statement* statements;
};

class Program;

extern "C" {
/// Differentiates the listing, and fills in all of `problem` but the pairs. That stays valid as
/// long as the program does. Returns null if the program is too large for the memory or for an int.
Program* tricycle_program_create(const Listing* listing, tricycle_nlp_problem* problem);
void tricycle_program_destroy(Program* program);
/// Null stands for zeros. It must be called before the first evaluation.
void tricycle_program_set_parameters(Program* program, const double* values);
}

}  // namespace tricycle::detail
