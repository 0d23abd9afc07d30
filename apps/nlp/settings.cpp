#include "nlp/settings.hpp"

#include <cstdlib>

#include "core/text.hpp"
#include "io/line_reader.hpp"
#include "tricycle/error.hpp"

namespace tricycle::app {
namespace {

using detail::concat;

void split_settings(std::string_view text, const std::string& origin, Settings& settings) {
  constexpr const char* kBlanks = " \t\r\n";
  const auto skip = [&](const char* letters) {
    text.remove_prefix(std::min(text.size(), text.find_first_not_of(letters)));
  };
  const auto take = [&](std::size_t length) {
    const std::string_view taken = text.substr(0, length);
    text.remove_prefix(taken.size());
    return taken;
  };
  for (skip(kBlanks); !text.empty() && text[0] != '#'; skip(kBlanks)) {
    const std::string name(take(text.find_first_of(" \t\r\n=")));
    skip(" \t\r\n=");
    if (text.empty() || text[0] == '#')
      throw InputError(concat(origin, "option ", name, " has no value"));
    std::size_t length = text.find_first_of(kBlanks);
    if (text[0] == '"' || text[0] == '\'') {
      length = text.find(text[0], 1);
      if (length++ == std::string_view::npos)
        throw InputError(concat(origin, "the value of ", name, " has no closing quote"));
    }
    settings.push_back({name, unquoted(take(length)), origin});
  }
}

}  // namespace

std::string unquoted(std::string_view text) {
  const bool quoted =
      text.size() >= 2 && (text[0] == '"' || text[0] == '\'') && text.back() == text[0];
  return std::string(quoted ? text.substr(1, text.size() - 2) : text);
}

Settings settings_in_variable(const std::string& variable) {
  Settings settings;
  if (const char* text = std::getenv(variable.c_str()))
    split_settings(text, variable + ": ", settings);
  return settings;
}

Settings settings_in_file(const std::string& path) {
  Settings settings;
  for (detail::LineReader lines(path); lines.next();)
    split_settings(lines.line(), lines.place(), settings);
  return settings;
}

}  // namespace tricycle::app
