#pragma once

#include <cmath>
#include <memory>
#include <string>

#include "ampl/asl_functions.hpp"
#include "nl/nl_file.hpp"
#include "terms/terms.hpp"

namespace tricycle::detail {

/// How a .nl model is to be taken.
struct NlReading {
  enum class Evaluator { automatic, asl };

  Evaluator evaluator = Evaluator::automatic;
  bool relax_integrality = false;
  /// A bound at or beyond these is no bound.
  double lower_infinity = -HUGE_VAL, upper_infinity = HUGE_VAL;
};

/// A .nl model, with all its functions or some of them, and the means to evaluate those.
/// AmplNlp::make takes the functions and the means.
struct NlModel : NlFile {
  /// Throws InputError, also for integer variables and SOS constraints unless they are to be
  /// relaxed. ASL needs all the functions. Not collective.
  static NlModel read(const std::string& path, const NlReading& how,
                      const WantedFunctions& wanted = {});

  /// The terms of the functions, after `split`,
  Terms terms{};
  /// unless ASL was asked to evaluate them.
  std::unique_ptr<AslFunctions> asl{};

  void split();
  /// After `split`. The Jacobian's last row is the objective's. The Hessian's entries may repeat.
  [[nodiscard]] Sparsity sparsity() const;
};

}  // namespace tricycle::detail
