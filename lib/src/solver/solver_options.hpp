#pragma once

#include <string>

#include "core/option_table.hpp"
#include "tricycle/options.hpp"

namespace tricycle::detail {

/// Adds the fields of `options` to a table, with `prefix` before each name.
void bind(SolverOptions& options, const std::string& prefix, OptionTable& table);

/// Replaces the automatic values that need no cost estimate. Throws InputError for a bad value, or
/// a combination that cannot be met.
SolverOptions resolve(SolverOptions options, bool symmetric);

}  // namespace tricycle::detail
