#include "io/table_reader.hpp"

#include <algorithm>

#include "core/text.hpp"
#include "tricycle/error.hpp"

namespace tricycle::detail {
namespace {

constexpr int kMostHeadings = 4;

bool are_digits(std::string_view text) {
  return !text.empty() && text.find_first_not_of("0123456789") == std::string_view::npos;
}

/// Whether the text is digits in groups of three, as in 12,345,678.
bool is_grouped(std::string_view text, char mark) {
  for (; text.size() > 4 && text[text.size() - 4] == mark; text.remove_suffix(4)) {
    if (!are_digits(text.substr(text.size() - 3))) return false;
  }
  return text.size() <= 3 && are_digits(text);
}

/// Whether a row is also one number, with a decimal comma or with commas between the thousands.
bool could_be_one_number(std::string_view row) {
  row = trimmed(row.substr(0, row.find_first_of("%#")));
  if (row.starts_with('-') || row.starts_with('+')) row.remove_prefix(1);
  const std::size_t comma = row.find(',');
  if (comma == std::string_view::npos) return true;
  const std::string_view whole = row.substr(0, comma);
  const std::string_view fraction = row.substr(comma + 1);
  if ((are_digits(whole) || is_grouped(whole, '.')) &&
      are_digits(fraction.substr(0, fraction.find_first_of("eE")))) {
    return true;
  }
  const std::size_t point = row.find('.');
  return is_grouped(row.substr(0, point), ',') &&
         (point == std::string_view::npos || are_digits(row.substr(point + 1)));
}

char separator_of(std::string_view row) {
  row = row.substr(0, row.find_first_of("%#"));
  if (row.find(';') != std::string_view::npos) return ';';
  // Commas in quotes, or in a row that has tabs, are part of a field.
  const std::size_t comma = row.find(',');
  if (comma == std::string_view::npos || trimmed(row).find('\t') < comma) return ' ';
  return std::ranges::count(row.substr(0, comma), '"') % 2 == 0 ? ',' : ' ';
}

}  // namespace

bool TableReader::is_heading() {
  const std::vector<std::string_view>& words = lines_.words();
  const bool names_rows = words.size() > 1 && words[0].empty();
  const bool has_number = std::ranges::any_of(words, [](std::string_view word) {
    return word.find_first_of("+-.0123456789") == 0 || parse_real(word);
  });
  if ((has_number && !names_rows) || has_row_names_ || headings_ == kMostHeadings) return false;
  ++headings_;
  has_row_names_ = names_rows;
  commas_separate_ = separator_ == ',' && words.size() > 1;
  headed_fields_ = words.size();
  first_heading_ = lowercase(words[names_rows ? 1 : 0]);
  return true;
}

bool TableReader::next() {
  while (lines_.next()) {
    if (!in_body_) separator_ = separator_of(lines_.line());
    lines_.split(separator_);
    if (fields() == 0 || (!in_body_ && is_heading())) continue;
    if (!in_body_ && fields() != headed_fields_) commas_separate_ = false;
    in_body_ = true;
    if (separator_ == ',' && !commas_separate_) {
      commas_separate_ = !could_be_one_number(lines_.line());
      if (doubtful_.empty()) doubtful_ = lines_.place() + quoted(lines_.line());
    }
    if (has_row_names_) lines_.drop_first_word();
    return true;
  }
  return false;
}

void TableReader::require_unambiguous_commas() const {
  if (separator_ != ',' || commas_separate_ || doubtful_.empty()) return;
  throw InputError(
      doubtful_ +
      " could be one number or several, and so could every other row; use a decimal "
      "point and no mark between thousands, and a blank after a comma between numbers");
}

}  // namespace tricycle::detail
