#pragma once

#include <string>

#include "ampl/nl_model.hpp"

namespace tricycle::detail {

/// Has ASL read the file, splits its expressions into terms, and lets go of ASL's copy. The columns
/// of each row come out ascending. Throws Unsuitable or InputError.
NlModel read_as_terms(const std::string& path);

}  // namespace tricycle::detail
