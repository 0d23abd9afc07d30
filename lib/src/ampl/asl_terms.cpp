#include "ampl/asl_terms.hpp"

#include <array>
#include <cmath>
#include <cstdint>
#include <filesystem>
#include <optional>
#include <utility>

#define NO_STDIO1
#include <nlp.h>

namespace tricycle::detail {
namespace {

// The operators of the .nl format. From kToConstant on they exist only in ASL's graph.
// clang-format off
enum Code : std::uintptr_t {
  kPlus = 0, kMinus = 1, kTimes = 2, kOver = 3, kPower = 5, kNegative = 16, kSum = 54,
  kToConstant = 76, kSquare = 77, kPowerOfConstant = 78, kNumber = 80, kVariable = 82, kCodes = 128,
};

std::optional<Op> op_of(std::uintptr_t code) {
  switch (code) {
    case kPlus: return Op::add;       case kMinus: return Op::subtract;
    case kTimes: return Op::multiply; case kOver: return Op::divide;
    case kPower: case kPowerOfConstant: return Op::power;
    case kNegative: return Op::negate;
    case 15: return Op::abs;    case 37: return Op::tanh;   case 38: return Op::tan;
    case 39: return Op::sqrt;   case 40: return Op::sinh;   case 41: return Op::sin;
    case 42: return Op::log10;  case 43: return Op::log;    case 44: return Op::exp;
    case 45: return Op::cosh;   case 46: return Op::cos;    case 47: return Op::atanh;
    case 49: return Op::atan;   case 50: return Op::asinh;  case 51: return Op::asin;
    case 52: return Op::acosh;  case 53: return Op::acos;
    default: return std::nullopt;
  }
}
// clang-format on

std::uintptr_t code_of(const expr* e) {
  return reinterpret_cast<std::uintptr_t>(e->op);
}

std::optional<double> number_in(const expr* e) {
  if (code_of(e) != kNumber) return std::nullopt;
  return reinterpret_cast<const expr_n*>(e)->v;
}

/// Reads with each operator's code in the place of its function, and prepares no derivatives.
int read_graph(ASL* base, FILE* file, int flags) {
  static std::array<efunc*, kCodes> codes;
  for (std::uintptr_t code = 0; code < kCodes; ++code) codes[code] = reinterpret_cast<efunc*>(code);
  auto* asl = reinterpret_cast<ASL_fg*>(base);
  asl->I.r_ops_ = codes.data();
  want_derivs = 0;
  return fg_read(file, flags);
}

class Splitter {
 public:
  Splitter(ASL* base, Index bytes, NlFunctions& functions)
      : asl(reinterpret_cast<ASL_fg*>(base)),
        functions_(functions),
        // All three are a few times what a file of this size needs if nothing in it multiplies.
        expansion_{kSmall + 4 * bytes, "its defined variables are too large to write out"},
        formulas_{kSmall + bytes / 4, "its formulas are too long or too many to differentiate"},
        entries_{kSmall + 4 * bytes, "its terms have too many second derivatives"},
        place_in_row_(n_var, -1),
        seen_(n_var + ncom0 + ncom1) {
    if (code_of(variable(0)) != kVariable) throw Unsuitable{"this version of ASL is not known"};
  }

  /// Appends a function, of which the file gives the linear part apart from the expression.
  void add_row(std::span<const int> columns, const double* coefficients, const expr* e,
               double sign) {
    row_ = count(functions_.constants);
    functions_.constants.push_back(0);
    for (const int v : columns) coefficient_of(v) += *coefficients++;
    if (e != nullptr) split(e, sign, 0);
    if (!std::ranges::is_sorted(linear_)) std::ranges::sort(linear_);
    for (const auto& [v, coefficient] : linear_) {
      functions_.columns.push_back(v);
      functions_.coefficients.push_back(coefficient);
      place_in_row_[v] = -1;
    }
    linear_.clear();
    functions_.starts.push_back(local_size(std::ssize(functions_.columns)));
  }

 private:
  static constexpr Index kSmall = 300'000;
  static constexpr int kDeepest = 2000;

  struct Definition {
    const expr* e;
    std::span<const linpart> linear;
  };

  [[nodiscard]] const expr* variable(int v) const { return reinterpret_cast<expr*>(var_e + v); }
  [[nodiscard]] int index_of(const void* within_variable) const {
    const auto bytes = static_cast<const char*>(within_variable) - reinterpret_cast<char*>(var_e);
    const std::size_t index = static_cast<std::size_t>(bytes) / sizeof(expr_v);
    if (index >= seen_.size()) throw InputError(damage("a definition uses an unknown variable"));
    return static_cast<int>(index);
  }
  [[nodiscard]] Definition definition_of(int v) const {
    const auto of = [&](const auto& common) {
      if (common.e == nullptr) throw InputError(damage("a defined variable has no definition"));
      return Definition{common.e, {common.L, static_cast<std::size_t>(std::max(common.nlin, 0))}};
    };
    return v - n_var < ncom0 ? of(cexps[v - n_var]) : of(cexps1[v - n_var - ncom0]);
  }
  [[nodiscard]] std::string damage(const char* what) const {
    return std::string(asl->i.filename_) + ": the file is damaged: " + what;
  }

  double& coefficient_of(int v) {
    if (place_in_row_[v] < 0) {
      place_in_row_[v] = count(linear_);
      linear_.emplace_back(v, 0);
    }
    return linear_[place_in_row_[v]].second;
  }

  void enter(const expr* e, int depth) {
    // ASL's check of a variable's number is off by one.
    if (e == variable(count(seen_)))
      throw InputError(damage("an expression uses an unknown variable"));
    if (depth > kDeepest) throw Unsuitable{"its expressions are nested too deeply"};
    expansion_.spend(1);
  }

  /// Adds factor * e to the row, as a constant, coefficients and as many terms as can be.
  void split(const expr* e, double factor, int depth) {
    enter(e, ++depth);
    switch (code_of(e)) {
      case kNumber:
        functions_.constants.back() += factor * *number_in(e);
        return;
      case kVariable:
        return split_variable(index_of(e), factor, depth);
      case kSum:
        for (const expr* part : std::span(e->L.ep, e->R.ep)) split(part, factor, depth);
        return;
      case kPlus:
      case kMinus:
        split(e->L.e, factor, depth);
        return split(e->R.e, code_of(e) == kPlus ? factor : -factor, depth);
      case kNegative:
        return split(e->L.e, -factor, depth);
      case kTimes:
        if (const auto left = number_in(e->L.e)) return split(e->R.e, factor * *left, depth);
        if (const auto right = number_in(e->R.e)) return split(e->L.e, factor * *right, depth);
        break;
      case kOver:
        if (const auto right = number_in(e->R.e); right && *right != 0)
          return split(e->L.e, factor / *right, depth);
        break;
      default:
        break;
    }
    add_term(e, factor, depth);
  }

  void split_variable(int v, double factor, int depth) {
    if (v < n_var) {
      coefficient_of(v) += factor;
      return;
    }
    const auto [e, linear] = definition_of(v);
    for (const linpart& part : linear)
      split(variable(index_of(part.v.rp)), factor * part.fac, depth);
    split(e, factor, depth);
  }

  void add_term(const expr* e, double factor, int depth) {
    ++term_;
    formula_.clear();
    variables_.clear();
    parameters_.clear();
    write(e, depth);
    for (const int v : variables_) coefficient_of(v);
    entries_.spend(
        functions_.terms.add(formula_, {row_, factor, variables_, parameters_}, formulas_));
  }

  int append(Op op, int left, int right = 0) {
    formula_.push_back({op, left, right});
    return count(formula_) - 1;
  }
  int write_number(double value) {
    parameters_.push_back(value);
    return append(Op::parameter, count(parameters_) - 1);
  }

  /// Appends e to the formula, and returns its node.
  int write(const expr* e, int depth) {
    enter(e, ++depth);
    switch (code_of(e)) {
      case kNumber:
        return write_number(*number_in(e));
      case kVariable:
        return write_variable(index_of(e), depth);
      case kSquare:
        return write_power(write(e->L.e, depth), 2);
      case kToConstant:
        return write_power(write(e->L.e, depth), *number_in(e->R.e));
      case kSum: {
        int sum = write(*e->L.ep, depth);
        for (const expr* part : std::span(e->L.ep + 1, e->R.ep))
          sum = append(Op::add, sum, write(part, depth));
        return sum;
      }
      default:
        break;
    }
    const std::optional<Op> op = op_of(code_of(e));
    if (!op) throw Unsuitable{"it has an imported function, or an operator such as if, min or max"};
    const int left = write(e->L.e, depth);
    return append(*op, left, is_binary(*op) ? write(e->R.e, depth) : 0);
  }

  int write_power(int base, double exponent) {
    if (exponent == 0) return write_number(1);
    if (exponent == 1) return append(Op::multiply, base, write_number(1));
    if (exponent == 2) return append(Op::multiply, base, base);
    if (exponent == 3) return append(Op::multiply, write_power(base, 2), base);
    if (exponent == 4) return write_power(write_power(base, 2), 2);
    if (exponent == 0.5) return append(Op::sqrt, base);
    return append(Op::power, base, write_number(exponent));
  }

  int write_variable(int v, int depth) {
    if (seen_[v].term == term_) return seen_[v].node;
    int node = 0;
    if (v < n_var) {
      variables_.push_back(v);
      node = append(Op::variable, count(variables_) - 1);
    } else {
      const auto [e, linear] = definition_of(v);
      node = write(e, depth);
      for (const linpart& part : linear) {
        const int operand = write(variable(index_of(part.v.rp)), depth);
        node = append(Op::add, node, append(Op::multiply, operand, write_number(part.fac)));
      }
    }
    seen_[v] = {term_, node};
    return node;
  }

  struct Seen {
    Index term = 0;
    int node = 0;
  };

  ASL_fg* asl;  // ASL's macros need this name.
  NlFunctions& functions_;
  Budget expansion_, formulas_, entries_;
  int row_ = 0;
  std::vector<std::pair<int, double>> linear_;
  std::vector<int> place_in_row_;
  Index term_ = 0;
  Formula formula_;
  std::vector<int> variables_;
  std::vector<double> parameters_;
  std::vector<Seen> seen_;
};

}  // namespace

NlModel read_as_terms(const std::string& path) {
  const AslFile file(path, ASL_read_fg, read_graph);
  const auto* asl = reinterpret_cast<ASL_fg*>(file.get());
  NlModel model = file.describe();
  const NlFunctions given = std::exchange(model.functions, {});
  model.functions.starts.push_back(0);
  model.functions.columns.reserve(given.columns.size());
  model.functions.coefficients.reserve(given.columns.size());
  Splitter splitter(file.get(), static_cast<Index>(std::filesystem::file_size(path)),
                    model.functions);
  for (int row = 0; row <= n_con; ++row) {
    const expr* e = row < n_con ? con_de[row].e : n_obj > 0 ? obj_de[0].e : nullptr;
    splitter.add_row(given.columns_of(row), given.coefficients.data() + given.starts[row], e,
                     row < n_con ? 1 : model.sense);
  }
  return model;
}

}  // namespace tricycle::detail
