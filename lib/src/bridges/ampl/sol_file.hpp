#pragma once

#include <string>

#include "nl/nl_file.hpp"
#include "problem/nlp.hpp"
#include "tricycle/nlp_result.hpp"

namespace tricycle::detail {

/// AMPL's solve_result_num, with 500 for every failure.
int solve_code(const NlpResult& result);

struct SolLayout {
  std::string message;
  /// AMPL's solve_result_num.
  int code = 0;
  /// Some clients of IPOPT count lines. They expect a blank one first, and the multipliers of the
  /// upper bounds before those of the lower.
  bool as_ipopt = false;
  /// Whether the outcome's code and the suffixes follow the values. CasADi reads from the end.
  bool with_tail = true;
};

/// Writes a text .sol file, whole or not at all. The point is the whole one, in AMPL's signs.
void write_sol_file(const std::string& path, const NlSummary& model, const Point& point,
                    const SolLayout& layout);

}  // namespace tricycle::detail
