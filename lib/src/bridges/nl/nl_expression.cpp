#include "nl/nl_expression.hpp"

#include "core/text.hpp"

namespace tricycle::detail {

NlExpressionReader::NlExpressionReader(NlInput& input, NlFile& file, Index defined_variables)
    : input_(input), file_(file), graph_(file.functions.graph), defined_(defined_variables, -1) {}

int NlExpressionReader::read_variable() {
  const int v = input_.index(file_.variables + std::ssize(defined_), "variable");
  if (v < file_.variables) return v;
  const int node = defined_[v - file_.variables];
  if (node < 0) input_.fail_as_damaged(concat("variable ", v, " is used before it is defined"));
  return node;
}

void NlExpressionReader::read_definition(NlSelection& selection) {
  const int v = input_.index(file_.variables + std::ssize(defined_), "defined variable");
  if (v < file_.variables || defined_[v - file_.variables] >= 0)
    input_.fail_as_damaged(concat("variable ", v, " is defined twice"));
  const int entries = input_.size();
  input_.integer();  // Which function uses it.
  if (const int own = v - file_.variables; !selection.reads_definition(own)) {
    skipped_definitions_.clear();
    for (int e = 0; e < entries; ++e) {
      input_.record();
      skip_variable();
      input_.skip<double>();
    }
    skip_expression();
    selection.note_definition(own, skipped_definitions_);
    defined_[own] = graph_.number(0);
    return;
  }
  int linear = -1;
  for (int e = 0; e < entries; ++e) {
    input_.record();
    int node = read_variable();
    const double coefficient = input_.real();
    if (coefficient == 0) continue;
    // The product is kept even for a coefficient of 1, so that like stages have one formula.
    node = graph_.binary(Opcode::multiply, graph_.number(coefficient), node);
    linear = linear < 0 ? node : graph_.binary(Opcode::add, linear, node);
  }
  const int rest = read();
  defined_[v - file_.variables] = linear < 0 ? rest : graph_.binary(Opcode::add, rest, linear);
}

int NlExpressionReader::read() {
  do {
    switch (const int letter = input_.letter()) {
      case 'v':
        operands_.push_back(read_variable());
        break;
      case 'n':
        operands_.push_back(graph_.number(input_.real()));
        break;
      case 's':
        operands_.push_back(graph_.number(input_.whole_real<std::int16_t>()));
        break;
      case 'l':
        operands_.push_back(graph_.number(input_.whole_real<std::int32_t>()));
        break;
      case 'h':
        push_text();
        break;
      case 'o': {
        const auto [op, operands] = read_operator();
        waiting_.push_back({op, 0, operands, std::ssize(operands_) + operands});
        break;
      }
      case 'f': {
        const int function = input_.index(count(file_.imports), "imported function");
        const int arguments = input_.size();
        waiting_.push_back({nullptr, function, arguments, std::ssize(operands_) + arguments});
        break;
      }
      default:
        fail_at_letter(letter);
    }
    for (; !waiting_.empty() && waiting_.back().complete_at == count(operands_);
         waiting_.pop_back())
      complete(waiting_.back());
  } while (!waiting_.empty());
  if (!text_operands_.empty()) input_.fail_as_damaged("a string stands where a number must");
  const int node = operands_.back();
  operands_.pop_back();
  return node;
}

std::span<const int> NlExpressionReader::skip() {
  skipped_definitions_.clear();
  skip_expression();
  return skipped_definitions_;
}

void NlExpressionReader::skip_variable() {
  if (defined_.empty()) return input_.skip<NlInput::Integer>();
  const int v = input_.index(file_.variables + std::ssize(defined_), "variable");
  if (v >= file_.variables) skipped_definitions_.push_back(v - file_.variables);
}

void NlExpressionReader::skip_expression() {
  for (Index left = 1; left > 0; --left) {
    switch (const int letter = input_.letter()) {
      case 'v':
        skip_variable();
        break;
      case 'n':
        input_.skip<double>();
        break;
      case 's':
        input_.skip<std::int16_t>();
        break;
      case 'l':
        input_.skip<std::int32_t>();
        break;
      case 'h':
        input_.text();
        break;
      case 'o':
        left += read_operator().second;
        break;
      case 'f':
        input_.index(count(file_.imports), "imported function");
        left += input_.size();
        break;
      default:
        fail_at_letter(letter);
    }
  }
}

void NlExpressionReader::fail_at_letter(int letter) const {
  if (letter == NlInput::kEnd) input_.fail_at_end();
  input_.fail_as_damaged("an expression is not complete");
}

std::pair<const NlOperator*, int> NlExpressionReader::read_operator() {
  const int code = input_.operator_code();
  const NlOperator& op = NlOperator::of(code);
  if (op.operands == 0) input_.fail_as_damaged(concat("there is no operator ", code));
  if (op.recent_name != nullptr) file_.recent_operator = op.recent_name;
  Index operands = op.operands;
  if (operands < 0) {
    input_.record();
    operands = Index{input_.size()} * (operands == NlOperator::kSlopes ? 2 : 1);
    if (operands == 0 && op.operands == NlOperator::kSlopes)
      input_.fail_as_damaged("a piecewise linear term has no slopes");
  }
  return {&op, local_size(operands)};
}

/// A string is held as a number, its index, so that a branch can choose between strings too.
void NlExpressionReader::push_text() {
  const auto [found, is_new] = index_of_text_.try_emplace(input_.text(), count(file_.texts));
  if (is_new) file_.texts.push_back(found->first);
  text_operands_.push_back(count(operands_));
  operands_.push_back(graph_.number(found->second));
}

void NlExpressionReader::complete(const Waiting& waiting) {
  const int first = count(operands_) - waiting.operands;
  const int node = waiting.op == nullptr
                       ? complete_call(waiting, first)
                       : waiting.op->apply(graph_, std::span(operands_).subspan(first));
  operands_.resize(first + 1);
  operands_[first] = node;
  if (text_operands_.empty() || text_operands_.back() < first) return;

  const std::vector<int> texts(std::ranges::lower_bound(text_operands_, first),
                               text_operands_.end());
  text_operands_.resize(text_operands_.size() - texts.size());
  if (waiting.op == nullptr) return;
  const bool is_branch = waiting.op->operands == 3;
  if (!waiting.op->takes_text ||
      (is_branch ? texts != std::vector{first + 1, first + 2} : count(texts) != waiting.operands))
    input_.fail_as_damaged("a string stands where a number must");
  if (is_branch) text_operands_.push_back(first);
}

int NlExpressionReader::complete_call(const Waiting& waiting, int first) {
  NlFile::Import& import = file_.imports[waiting.function];
  if (import.name.empty())
    input_.fail_as_damaged(concat("function ", waiting.function, " is used before it is named"));
  import.fewest_arguments = std::min(import.fewest_arguments, waiting.operands);
  import.most_arguments = std::max(import.most_arguments, waiting.operands);
  std::vector<std::pair<int, bool>> arguments;
  for (int i = first; i < count(operands_); ++i) {
    arguments.emplace_back(operands_[i], std::ranges::binary_search(text_operands_, i));
    import.gets_text = import.gets_text || arguments.back().second;
  }
  return graph_.call(waiting.function, arguments);
}

}  // namespace tricycle::detail
