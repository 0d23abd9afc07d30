// The parts of a .nl model that the optimizer cannot honour. Each is either refused or reported.
#pragma once

#include <string>
#include <vector>

#include "nl/nl_file.hpp"

namespace tricycle::detail {

/// Throws InputError, naming the path, if the model has integer variables or SOS constraints.
void require_continuous(const std::string& path, const NlFile& model);

/// A sentence on each thing that a solve of this model leaves out: integrality, SOS constraints,
/// objectives after the first, and requests for sIPOPT's sensitivities.
std::vector<std::string> omissions_of(const NlFile& model);

}  // namespace tricycle::detail
