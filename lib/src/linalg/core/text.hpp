// Building messages and reading numbers, whatever the locale.
#pragma once

#include <locale>
#include <optional>
#include <span>
#include <sstream>
#include <string>
#include <string_view>

#include "tricycle/triplets.hpp"

namespace tricycle::detail {

/// The arguments written one after another.
template <class... Parts>
std::string concat(const Parts&... parts) {
  std::ostringstream out;
  out.imbue(std::locale::classic());
  out.precision(3);
  (out << ... << parts);
  return out.str();
}

/// The whole of `text` as a number, or nothing. Reals may have a Fortran D exponent, and may come
/// out infinite or NaN.
std::optional<double> parse_real(std::string_view text);
std::optional<Index> parse_integer(std::string_view text);

/// The shortest text that reads back as the same number.
std::string exact_text(double value);

std::string lowercase(std::string_view text);

/// The word with the fewest edits from `word`.
std::string nearest_word(std::string_view word, std::span<const std::string> words);

}  // namespace tricycle::detail
