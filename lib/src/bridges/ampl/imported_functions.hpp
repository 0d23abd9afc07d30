// Functions from the libraries in AMPLFUNC. ASL loads them, and our evaluator calls them.
#pragma once

#include <string>

#include "nl/nl_file.hpp"

namespace tricycle::detail {

/// Fills file.functions.imported. Throws InputError, naming `path`, if a function that the model
/// calls is missing or does not take its arguments.
void load_imported_functions(const std::string& path, NlFile& file);

}  // namespace tricycle::detail
