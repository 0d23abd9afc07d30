#include "embed/program.hpp"

#include <numeric>
#include <stdexcept>

#include "terms/evaluator.hpp"
#include "terms/parameters.hpp"
#include "terms/split.hpp"

namespace tricycle::detail {
namespace {

/// The node for an arithmetic instruction on the nodes a and b.
int translate(ExpressionGraph& graph, Instruction instruction, int a, int b) {
  const auto of_one = [&](Opcode op) { return graph.unary(op, a); };
  const auto of_two = [&](Opcode op) { return graph.binary(op, a, b); };
  const auto with = [&](Opcode op, int node, double number) {
    return graph.binary(op, node, graph.number(number));
  };
  const auto is_zero = [&](int node) { return with(Opcode::equal, node, 0); };
  const auto times = [&](int left, int right) {
    return graph.binary(Opcode::multiply, left, right);
  };
  // In CasADi the sign of 0 is 0, and so is the slope of abs there.
  const auto sign_of_a = [&] {
    const int positive = graph.binary(Opcode::less, graph.number(0), a);
    return graph.binary(Opcode::subtract, positive, with(Opcode::less, a, 0));
  };
  // clang-format off
  switch (instruction) {
    using enum Instruction;
    case copy:         return a;
    case negate:       return of_one(Opcode::negate);
    case abs:          return times(a, sign_of_a());
    case sign:         return sign_of_a();
    case square:       return with(Opcode::power, a, 2);
    case twice:        return with(Opcode::multiply, a, 2);
    case inverse:      return with(Opcode::power, a, -1);
    case sqrt:         return of_one(Opcode::sqrt);
    case exp:          return of_one(Opcode::exp);
    case expm1:        return of_one(Opcode::expm1);
    case log:          return of_one(Opcode::log);
    case log1p:        return of_one(Opcode::log1p);
    case sin:          return of_one(Opcode::sin);
    case cos:          return of_one(Opcode::cos);
    case tan:          return of_one(Opcode::tan);
    case asin:         return of_one(Opcode::asin);
    case acos:         return of_one(Opcode::acos);
    case atan:         return of_one(Opcode::atan);
    case sinh:         return of_one(Opcode::sinh);
    case cosh:         return of_one(Opcode::cosh);
    case tanh:         return of_one(Opcode::tanh);
    case asinh:        return of_one(Opcode::asinh);
    case acosh:        return of_one(Opcode::acosh);
    case atanh:        return of_one(Opcode::atanh);
    case erf:          return of_one(Opcode::erf);
    case erfinv:       return of_one(Opcode::erfinv);
    case floor:        return of_one(Opcode::floor);
    case ceil:         return of_one(Opcode::ceil);
    case logical_not:  return is_zero(a);
    case add:          return of_two(Opcode::add);
    case subtract:     return of_two(Opcode::subtract);
    case multiply:     return of_two(Opcode::multiply);
    case divide:       return of_two(Opcode::divide);
    case power:        return of_two(Opcode::power);
    case atan2:        return of_two(Opcode::atan2);
    case fmod:         return of_two(Opcode::remainder);
    case min:          return of_two(Opcode::min);
    case max:          return of_two(Opcode::max);
    case less:         return of_two(Opcode::less);
    case less_equal:   return of_two(Opcode::less_equal);
    case equal:        return of_two(Opcode::equal);
    case not_equal:    return is_zero(of_two(Opcode::equal));
    case if_else_zero: return of_two(Opcode::when);
    case logical_and:  return is_zero(graph.binary(Opcode::add, is_zero(a), is_zero(b)));
    case logical_or:   return is_zero(times(is_zero(a), is_zero(b)));
    case copysign:     return times(of_one(Opcode::abs), graph.unary(Opcode::sign, b));
    case hypot:
      return graph.unary(Opcode::sqrt, graph.binary(Opcode::add, times(a, a), times(b, b)));
    case remainder:
      return graph.binary(Opcode::subtract, a,
                          times(with(Opcode::round, of_two(Opcode::divide), 0), b));
    default:           throw std::logic_error("an instruction is not arithmetic");
  }
  // clang-format on
}

/// The constraints and then the objective, of the variables and then the parameters.
Functions functions_of(const Listing& listing) {
  Functions functions{ExpressionGraph(listing.variables + listing.parameters, listing.size)};
  ExpressionGraph& graph = functions.graph;
  functions.roots.assign(listing.constraints + 1, graph.number(0));
  functions.linear.starts.assign(listing.constraints + 2, 0);
  std::vector<int> nodes(listing.registers);
  for (const auto& [instruction, to, left, right, number] :
       std::span(listing.statements, listing.size)) {
    if (instruction == Instruction::number) {
      nodes[to] = graph.number(number);
    } else if (instruction == Instruction::input) {
      nodes[to] = left;
    } else if (instruction == Instruction::output) {
      functions.roots[to] = nodes[left];
    } else {
      nodes[to] = translate(graph, instruction, nodes[left], nodes[right]);
    }
  }
  return functions;
}

}  // namespace

class Program {
 public:
  Program(const Listing& listing, Functions functions)
      : variables_(listing.variables),
        constraints_(listing.constraints),
        zeros_(listing.parameters, 0),
        expressions_(functions, variables_) {
    std::vector<int> same(std::max(variables_, constraints_ + 1));
    std::iota(same.begin(), same.end(), 0);
    Terms terms = split_into_terms(functions);
    functions = {};
    Sparsity sparsity;
    evaluator_.emplace(std::move(terms),
                       Evaluator::Numbering{std::span(same).first(constraints_ + 1),
                                            std::span(same).first(variables_), variables_},
                       sparsity);
    for (int row = 0; row < constraints_; ++row)
      rows_.resize(sparsity.jacobian.starts[row + 1], row);
    columns_ = std::move(sparsity.jacobian.columns);
    for (const auto [row, column] : sparsity.hessian) {
      hessian_rows_.push_back(row);
      hessian_columns_.push_back(column);
    }
  }

  tricycle_nlp_problem problem() {
    return {
        .variables = variables_,
        .constraints = constraints_,
        .jacobian_pattern = {count(rows_), rows_.data(), columns_.data()},
        .hessian_pattern = {count(hessian_rows_), hessian_rows_.data(), hessian_columns_.data()},
        .objective = callback<&Program::objective>,
        .gradient = callback<&Program::gradient>,
        .constraint_values = callback<&Program::constraints>,
        .jacobian = callback<&Program::jacobian>,
        .hessian = callback<&Program::hessian>,
        .user = this,
        .pairs = 0,
        .sides = nullptr};
  }

  void set_parameters(const double* values) {
    evaluator_->set_parameters(
        expressions_.at({values != nullptr ? values : zeros_.data(), zeros_.size()}));
  }

 private:
  using Values = std::span<const double>;

  template <auto kFunction>
  static int callback(const tricycle_nlp_call* call) {
    Program& program = *static_cast<Program*>(call->user);
    (program.*kFunction)(Values(call->x, program.variables_), *call);
    return TRICYCLE_NLP_GO_ON;
  }

  void objective(Values x, const tricycle_nlp_call& call) {
    *call.values = evaluator_->values(x).back();
  }
  void constraints(Values x, const tricycle_nlp_call& call) {
    std::ranges::copy(evaluator_->values(x).first(constraints_), call.values);
  }
  void gradient(Values x, const tricycle_nlp_call& call) {
    const Values entries = evaluator_->jacobian(x);
    std::fill_n(call.values, variables_, 0);
    for (int e = count(rows_); e < count(columns_); ++e) call.values[columns_[e]] = entries[e];
  }
  void jacobian(Values x, const tricycle_nlp_call& call) {
    std::ranges::copy(evaluator_->jacobian(x).first(rows_.size()), call.values);
  }
  void hessian(Values x, const tricycle_nlp_call& call) {
    const std::span<double> weights = evaluator_->weights();
    std::copy_n(call.lambda, constraints_, weights.begin());
    weights.back() = call.objective_factor;
    evaluator_->hessian(x, {call.values, hessian_rows_.size()});
  }

  int variables_, constraints_;
  std::vector<double> zeros_;
  ParameterExpressions expressions_;
  std::optional<Evaluator> evaluator_;
  /// The entries of the Jacobian. Those of the objective's gradient follow in `columns_`.
  std::vector<int> rows_, columns_;
  std::vector<int> hessian_rows_, hessian_columns_;
};

Program* tricycle_program_create(const Listing* listing, tricycle_nlp_problem* problem) {
  try {
    auto* program = new Program(*listing, functions_of(*listing));
    *problem = program->problem();
    return program;
  } catch (const std::exception&) {
    return nullptr;
  }
}

void tricycle_program_destroy(Program* program) {
  delete program;
}

void tricycle_program_set_parameters(Program* program, const double* values) {
  program->set_parameters(values);
}

}  // namespace tricycle::detail
