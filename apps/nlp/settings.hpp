// Options as the user wrote them, before they are given a meaning.
#pragma once

#include <string>
#include <string_view>
#include <vector>

namespace tricycle::app {

struct Setting {
  std::string name, value;
  std::string origin;  ///< What a message about it starts with; empty on the command line.
};

using Settings = std::vector<Setting>;

std::string unquoted(std::string_view text);

/// These read "name=value" and "name value", where a value with blanks is in quotes and # starts a
/// comment. A variable that is not set has no settings. They throw InputError.
Settings settings_in_variable(const std::string& variable);
Settings settings_in_file(const std::string& path);

}  // namespace tricycle::app
