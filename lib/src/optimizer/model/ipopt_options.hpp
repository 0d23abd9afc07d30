// The names of IPOPT's options. Those that Tricycle does not have are accepted, with no effect.
#pragma once

#include <string>
#include <vector>

namespace tricycle::detail {

/// The release whose options and output Tricycle follows.
inline constexpr const char* kIpoptVersion = "3.14.19";

/// In lower case with underscores, and with the synonyms of IPOPT's AMPL driver replaced.
std::string standard_option_name(const std::string& spelling);

/// The name is a standard one. It may have IPOPT's prefix for the restoration phase, "resto.".
bool is_option_of_ipopt(const std::string& name);

/// Whether both solvers have the option, but only IPOPT has this value for it.
bool is_value_only_of_ipopt(const std::string& name, const std::string& value);

/// The end of the message about an unknown name. It suggests an option of either solver only if
/// that is a slip of the hand away.
std::string hint_for_option(const std::string& name, std::vector<std::string> ours);

}  // namespace tricycle::detail
