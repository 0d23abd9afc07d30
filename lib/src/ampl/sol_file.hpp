#pragma once

#include <string>

#include "ampl/nl_model.hpp"
#include "ipm/nlp.hpp"
#include "tricycle/nlp_result.hpp"

namespace tricycle::detail {

/// AMPL's solve_result_num.
int solve_code(const NlpResult& result);

/// Writes a text .sol file, whole or not at all. The point is the whole one, in AMPL's signs.
void write_sol_file(const std::string& path, const NlModel& model, const NlpResult& result,
                    const Point& point);

}  // namespace tricycle::detail
