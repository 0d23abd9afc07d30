// The ten lines of text that every .nl file starts with.
#pragma once

#include <vector>

#include "nl/nl_input.hpp"

namespace tricycle::detail {

struct NlHeader {
  /// The numbers on the first line, which a .sol file repeats.
  std::vector<int> options;
  double tolerance = 0;
  int variables = 0, constraints = 0, objectives = 0;
  /// The constraints before this one may be nonlinear.
  int nonlinear_constraints = 0;
  int imported_functions = 0;
  Index integer_variables = 0, defined_variables = 0;
  int jacobian_entries = 0, gradient_entries = 0;

  /// Leaves the input at the first segment. No count is larger than the file, so that a damaged
  /// header cannot claim much memory. Throws InputError.
  static NlHeader read(NlInput& input);
};

}  // namespace tricycle::detail
