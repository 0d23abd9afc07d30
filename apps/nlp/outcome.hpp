#pragma once

#include <string>

#include "tricycle/nlp_result.hpp"

namespace tricycle::app {

/// What one run of tricycle found.
struct NlpRun {
  NlpResult result;
  int variables = 0;
  int constraints = 0;
  int ranks = 0;
  bool by_asl = false;
  double read_seconds = 0;
  Index peak_bytes = 0;  ///< Summed over the ranks.
  std::vector<std::string> ignored_options;
  Index relaxed_integers = 0;
  /// A sentence on each part of the model that the solve left out.
  std::vector<std::string> warnings;
};

std::string summary_of(const NlpRun& run);
std::string json_of(const NlpRun& run);

}  // namespace tricycle::app
