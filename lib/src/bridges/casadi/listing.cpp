#include "casadi/listing.hpp"

#include <casadi/core/calculus.hpp>
#include <optional>

namespace tricycle::detail {
namespace {

std::optional<Instruction> instruction_for(casadi_int op) {
  using namespace casadi;
  // clang-format off
  switch (op) {
    case OP_CONST:        return Instruction::number;
    case OP_INPUT:        return Instruction::input;
    case OP_OUTPUT:       return Instruction::output;
    case OP_ASSIGN:
    case OP_LIFT:         return Instruction::copy;
    case OP_POW:
    case OP_CONSTPOW:     return Instruction::power;
    case OP_NEG:          return Instruction::negate;
    case OP_FABS:         return Instruction::abs;
    case OP_SIGN:         return Instruction::sign;
    case OP_SQ:           return Instruction::square;
    case OP_TWICE:        return Instruction::twice;
    case OP_INV:          return Instruction::inverse;
    case OP_SQRT:         return Instruction::sqrt;
    case OP_EXP:          return Instruction::exp;
    case OP_EXPM1:        return Instruction::expm1;
    case OP_LOG:          return Instruction::log;
    case OP_LOG1P:        return Instruction::log1p;
    case OP_SIN:          return Instruction::sin;
    case OP_COS:          return Instruction::cos;
    case OP_TAN:          return Instruction::tan;
    case OP_ASIN:         return Instruction::asin;
    case OP_ACOS:         return Instruction::acos;
    case OP_ATAN:         return Instruction::atan;
    case OP_SINH:         return Instruction::sinh;
    case OP_COSH:         return Instruction::cosh;
    case OP_TANH:         return Instruction::tanh;
    case OP_ASINH:        return Instruction::asinh;
    case OP_ACOSH:        return Instruction::acosh;
    case OP_ATANH:        return Instruction::atanh;
    case OP_ERF:          return Instruction::erf;
    case OP_ERFINV:       return Instruction::erfinv;
    case OP_FLOOR:        return Instruction::floor;
    case OP_CEIL:         return Instruction::ceil;
    case OP_NOT:          return Instruction::logical_not;
    case OP_ADD:          return Instruction::add;
    case OP_SUB:          return Instruction::subtract;
    case OP_MUL:          return Instruction::multiply;
    case OP_DIV:          return Instruction::divide;
    case OP_ATAN2:        return Instruction::atan2;
    case OP_HYPOT:        return Instruction::hypot;
    case OP_FMOD:         return Instruction::fmod;
    case OP_REMAINDER:    return Instruction::remainder;
    case OP_FMIN:         return Instruction::min;
    case OP_FMAX:         return Instruction::max;
    case OP_COPYSIGN:     return Instruction::copysign;
    case OP_LT:           return Instruction::less;
    case OP_LE:           return Instruction::less_equal;
    case OP_EQ:           return Instruction::equal;
    case OP_NE:           return Instruction::not_equal;
    case OP_AND:          return Instruction::logical_and;
    case OP_OR:           return Instruction::logical_or;
    case OP_IF_ELSE_ZERO: return Instruction::if_else_zero;
    default:              return std::nullopt;
  }
  // clang-format on
}

}  // namespace

std::string obstacle_in(const casadi::Function& function) {
  for (casadi_int k = 0; k < function.n_instructions(); ++k) {
    const casadi_int op = function.instruction_id(k);
    if (op == casadi::OP_CALL) return "it calls a function that does not expand to SX";
    if (!instruction_for(op))
      return "it has the operation " + casadi::casadi_math<double>::name(op);
  }
  return "";
}

std::vector<Statement> statements_of(const casadi::Function& function) {
  std::vector<Statement> statements;
  statements.reserve(function.n_instructions());
  for (casadi_int k = 0; k < function.n_instructions(); ++k) {
    const Instruction instruction = instruction_for(function.instruction_id(k)).value();
    // An input or an output is named by two numbers: which argument, and which of its entries.
    const std::vector<casadi_int> from = function.instruction_input(k);
    const std::vector<casadi_int> to = function.instruction_output(k);
    const auto add = [&](casadi_int target, casadi_int left, casadi_int right, double number) {
      statements.push_back({instruction, static_cast<int>(target), static_cast<int>(left),
                            static_cast<int>(right), number});
    };
    if (instruction == Instruction::number) {
      add(to[0], 0, 0, function.instruction_constant(k));
    } else if (instruction == Instruction::input) {
      add(to[0], from[1] + (from[0] == 0 ? 0 : function.nnz_in(0)), 0, 0);
    } else if (instruction == Instruction::output) {
      add(to[0] == 0 ? function.nnz_out(1) : to[1], from[0], 0, 0);
    } else {
      add(to[0], from.front(), from.back(), 0);
    }
  }
  return statements;
}

}  // namespace tricycle::detail
