#include "core/text.hpp"

#include <algorithm>
#include <array>
#include <charconv>
#include <limits>
#include <numeric>
#include <vector>

namespace tricycle::detail {
namespace {

std::string_view without_plus(std::string_view text) {
  return text.size() > 1 && text[0] == '+' && text[1] != '-' ? text.substr(1) : text;
}

/// What a well-formed number outside the range of double rounds to.
double saturate(std::string_view text) {
  const std::size_t exponent = text.find_first_of("eE");
  const bool tiny = exponent == std::string_view::npos
                        ? text.find_first_of("123456789") > text.find('.')
                        : text[exponent + 1] == '-';
  const double size = tiny ? 0 : std::numeric_limits<double>::infinity();
  return text[0] == '-' ? -size : size;
}

std::size_t edit_distance(std::string_view a, std::string_view b) {
  std::vector<std::size_t> row(b.size() + 1);
  std::iota(row.begin(), row.end(), 0);
  for (const char letter : a) {
    std::size_t diagonal = row[0]++;
    for (std::size_t j = 1; j <= b.size(); ++j) {
      const std::size_t replaced = diagonal + (letter == b[j - 1] ? 0 : 1);
      diagonal = row[j];
      row[j] = std::min({replaced, row[j] + 1, row[j - 1] + 1});
    }
  }
  return row.back();
}

}  // namespace

std::optional<double> parse_real(std::string_view text) {
  text = without_plus(text);
  std::string respelt;
  while (true) {
    double value = 0;
    const char* last = text.data() + text.size();
    const auto [end, error] = std::from_chars(text.data(), last, value);
    if (error == std::errc::invalid_argument) return std::nullopt;
    if (end == last) return error == std::errc() ? value : saturate(text);
    if ((*end != 'd' && *end != 'D') || !respelt.empty()) return std::nullopt;
    respelt = text;
    respelt[end - text.data()] = 'e';
    text = respelt;
  }
}

std::optional<Index> parse_integer(std::string_view text) {
  text = without_plus(text);
  Index value = 0;
  const char* last = text.data() + text.size();
  const auto [end, error] = std::from_chars(text.data(), last, value);
  if (error != std::errc() || end != last) return std::nullopt;
  return value;
}

std::string exact_text(double value) {
  std::array<char, 32> digits{};
  return {digits.data(), std::to_chars(digits.data(), digits.data() + digits.size(), value).ptr};
}

std::string lowercase(std::string_view text) {
  std::string result(text);
  for (char& letter : result) {
    if (letter >= 'A' && letter <= 'Z') letter = static_cast<char>(letter - 'A' + 'a');
  }
  return result;
}

std::string nearest_word(std::string_view word, std::span<const std::string> words) {
  return *std::ranges::min_element(
      words, {}, [&](const std::string& candidate) { return edit_distance(word, candidate); });
}

}  // namespace tricycle::detail
