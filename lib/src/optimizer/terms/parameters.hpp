// Parameters: inputs of the functions that change between solves, and have no derivatives.
#pragma once

#include <span>
#include <vector>

#include "terms/graph.hpp"

namespace tricycle::detail {

/// The expressions that depend on parameters alone. They are computed once for each solve, and the
/// terms see each as one number. So a step length T / N does not tie the stages together.
class ParameterExpressions {
 public:
  /// The functions have no linear part and no imported functions, and the inputs of their graph
  /// after the first `variables` are the parameters. This gives them a graph without those inputs.
  ParameterExpressions(Functions& functions, int variables);

  /// What Evaluator::set_parameters wants. It is valid until the next call.
  std::span<const double> at(std::span<const double> parameters);

 private:
  std::vector<Node> steps_;
  std::vector<double> values_;
};

}  // namespace tricycle::detail
