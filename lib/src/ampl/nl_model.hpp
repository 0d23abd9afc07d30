#pragma once

#include <memory>
#include <string>

#include "ampl/asl_functions.hpp"
#include "nl/nl_file.hpp"
#include "terms/terms.hpp"

namespace tricycle::detail {

/// A whole .nl model, with the means to evaluate it. AmplNlp::make takes those, and the functions.
struct NlModel : NlFile {
  enum class Evaluator { automatic, asl };

  /// Throws InputError, also for integer variables unless they are to be relaxed. Not collective.
  static NlModel read(const std::string& path, Evaluator evaluator, bool relax_integrality = false);

  /// The terms of all the functions,
  Terms terms{};
  /// unless ASL was asked to evaluate them.
  std::unique_ptr<AslFunctions> asl{};

  /// The Jacobian's last row is the objective's. The Hessian's entries may repeat.
  [[nodiscard]] Sparsity sparsity() const;
};

}  // namespace tricycle::detail
