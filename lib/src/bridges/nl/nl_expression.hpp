// Reads the expressions of a .nl file, which are in prefix form, into its graph.
#pragma once

#include <unordered_map>

#include "nl/nl_file.hpp"
#include "nl/nl_input.hpp"
#include "nl/nl_operators.hpp"

namespace tricycle::detail {

/// It keeps a stack of its own, so expressions may be nested to any depth.
class NlExpressionReader {
 public:
  NlExpressionReader(NlInput& input, NlFile& file, Index defined_variables);

  /// Reads one expression, and returns its node.
  int read();
  /// Reads the number of a variable or a defined variable, and returns its node.
  int read_variable();
  /// Reads the segment of a defined variable, after its letter, or skips it.
  void read_definition(NlSelection& selection);
  /// Passes over one expression. Returns the defined variables in it, counted from 0.
  std::span<const int> skip();

 private:
  /// An operator, or else a call of an imported function, that waits for operands.
  struct Waiting {
    const NlOperator* op;
    int function;
    int operands;
    Index complete_at;  ///< The size of the stack of operands once it has them all.
  };

  void skip_variable();
  void skip_expression();
  /// Reads an operator's code, and its count if it has one. Returns it with its number of operands.
  std::pair<const NlOperator*, int> read_operator();
  [[noreturn]] void fail_at_letter(int letter) const;
  void push_text();
  void complete(const Waiting& waiting);
  int complete_call(const Waiting& waiting, int first);

  NlInput& input_;
  NlFile& file_;
  ExpressionGraph& graph_;
  std::vector<int> defined_;  ///< The node of each defined variable, or -1.
  std::unordered_map<std::string, int> index_of_text_;
  std::vector<Waiting> waiting_;
  std::vector<int> operands_;
  std::vector<int> skipped_definitions_;
  std::vector<int> text_operands_;  ///< The places in `operands_` that hold strings.
};

}  // namespace tricycle::detail
