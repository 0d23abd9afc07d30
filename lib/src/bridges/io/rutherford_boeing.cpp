// The Rutherford-Boeing format, and the older Harwell-Boeing that it grew from:
//
//     a title
//     the numbers of lines: in all, of pointers, of indices, of values [, of right-hand sides]
//     the type, such as RUA; the numbers of rows, columns and entries
//     the Fortran formats of the pointers, indices, values [and right-hand sides]
//     [the type and number of the right-hand sides]
//
// Then come the matrix's column pointers, row indices and values, counted from 1. Each of these
// arrays starts on a new line, in fields of fixed width that need no blank between them.
#include <algorithm>
#include <cmath>
#include <optional>

#include "core/text.hpp"
#include "io/entry_sink.hpp"
#include "io/line_reader.hpp"

namespace tricycle::detail {
namespace {

/// What matters of a Fortran format such as (16I5) or (1P,4D20.12).
struct FieldFormat {
  Index per_line = 1;
  Index width = 0;
  Index scale = 0;
};

/// Takes the number at the start of `text` off it.
std::optional<Index> take_number(std::string_view& text) {
  const std::string_view digits = text.substr(0, text.find_first_not_of("-0123456789"));
  text.remove_prefix(digits.size());
  return parse_integer(digits);
}

FieldFormat parse_format(const LineReader& lines, const std::string& format) {
  constexpr Index kLargest = 1 << 16;
  std::string_view rest = format;
  FieldFormat result;
  std::optional<Index> number = take_number(rest);
  if (rest.starts_with('p')) {
    result.scale = number.value_or(0);
    rest.remove_prefix(rest.starts_with("p,") ? 2 : 1);
    number = take_number(rest);
  }
  result.per_line = number.value_or(1);
  const std::size_t width_at = rest.find_first_not_of("(ifedgsn");
  if (width_at != 0 && width_at != std::string_view::npos) {
    rest.remove_prefix(width_at);
    result.width = take_number(rest).value_or(0);
  }
  if (std::min(result.per_line, result.width) < 1 ||
      std::max(result.per_line, result.width) > kLargest) {
    lines.fail(concat("the Fortran format ", quoted(format), " is not understood"));
  }
  return result;
}

/// The formats on the present line, without their blanks and outer parentheses.
std::vector<std::string> formats_on(const LineReader& lines) {
  std::vector<std::string> formats;
  int depth = 0;
  for (const char letter : lowercase(lines.line())) {
    if (letter == '(' && depth++ == 0) {
      formats.emplace_back();
    } else if (letter == ')' && depth > 0) {
      --depth;
    } else if (depth > 0 && letter != ' ') {
      formats.back() += letter;
    }
  }
  return formats;
}

bool is_type_line(const LineReader& lines) {
  if (lines.words().size() < 4) return false;
  const std::string type = lowercase(lines.words()[0]);
  return type.size() == 3 && type.find_first_of("rcipq") == 0 &&
         type.find_first_of("suhzr", 1) == 1 && type.find_first_of("ae", 2) == 2;
}

struct Array {
  FieldFormat format;
  Index length = 0;

  [[nodiscard]] Index lines() const { return (length + format.per_line - 1) / format.per_line; }
};

enum Part { kPointers, kIndices, kValues, kRightHandSides };

struct Header {
  Shape shape;
  bool pattern = false;
  bool skew = false;
  Index vectors = 0;  ///< The number of dense right-hand sides.
  Array parts[4];
};

void advance(LineReader& lines) {
  if (!lines.next()) lines.fail("the Rutherford-Boeing file is truncated");
  lines.split(' ');
}

Index size_at(const LineReader& lines, std::size_t word, Index least) {
  const Index value = word < lines.words().size() ? lines.integer(word) : 0;
  if (value < least || value > kLargestSize)
    lines.fail(concat("a size of ", value, " is impossible"));
  return value;
}

Header read_header(LineReader& lines) {
  advance(lines);
  advance(lines);
  const bool has_vectors = size_at(lines, 4, 0) > 0;
  advance(lines);
  const std::string type = lowercase(lines.words().at(0));
  if (type[0] == 'c') lines.fail("complex values are not supported");
  if (type[0] == 'q') lines.fail("the values of this matrix are in another file");
  if (type[2] == 'e') lines.fail("a matrix of unassembled elements is not supported");
  Header header;
  header.shape = {size_at(lines, 1, 1), size_at(lines, 2, 1), type[1] == 's' || type[1] == 'h'};
  header.pattern = type[0] == 'p';
  header.skew = type[1] == 'z';
  if ((header.shape.symmetric || header.skew) && header.shape.rows != header.shape.columns) {
    lines.fail(
        concat("a symmetric matrix cannot be ", header.shape.rows, " by ", header.shape.columns));
  }
  const Index entries = size_at(lines, 3, 0);

  advance(lines);
  const std::vector<std::string> formats = formats_on(lines);
  std::size_t used = 0;
  const auto next_format = [&] {
    if (used == formats.size()) lines.fail("a Fortran format is missing from this line");
    return parse_format(lines, formats[used++]);
  };
  header.parts[kPointers] = {next_format(), header.shape.columns + 1};
  header.parts[kIndices] = {next_format(), entries};
  if (!header.pattern) header.parts[kValues] = {next_format(), entries};
  if (!has_vectors) return header;
  used = std::max(used, formats.size() - 1);
  const FieldFormat format = next_format();
  advance(lines);
  if (lowercase(lines.line()).starts_with('f')) header.vectors = size_at(lines, 1, 1);
  if (header.vectors > kLargestSize / header.shape.rows)
    lines.fail("the array is impossibly large");
  header.parts[kRightHandSides] = {format, header.vectors * header.shape.rows};
  return header;
}

/// Streams through one of the arrays, so that none has to be held.
class FieldReader {
 public:
  FieldReader(const std::string& path, Part part) : lines_(path) {
    const Header header = read_header(lines_);
    for (int before = kPointers; before < part; ++before) {
      for (Index line = 0; line < header.parts[before].lines(); ++line) advance(lines_);
    }
    format_ = header.parts[part].format;
    unread_ = header.parts[part].length;
  }

  Index integer(Index least, Index most, const char* what) {
    const std::string field = next_field();
    const std::optional<Index> value = parse_integer(field);
    if (!value) lines_.fail(quoted(field) + " is not a whole number");
    if (*value < least || *value > most)
      lines_.fail(concat(what, " of ", *value, " is impossible"));
    return *value;
  }

  double real() {
    std::string field = next_field();
    // Fortran leaves the letter out before an exponent of three digits, as in 1.5-300.
    const std::size_t sign = field.find_first_of("+-", 1);
    if (sign != std::string::npos && field.find_first_of("eEdD") == std::string::npos) {
      field.insert(sign, 1, 'e');
    }
    // A scale factor applies only to a number that has no exponent.
    const bool scaled = format_.scale != 0 && field.find_first_of("eEdD") == std::string::npos;
    const std::optional<double> value =
        parse_real(scaled ? concat(field, "e", -format_.scale) : field);
    if (!value || !std::isfinite(*value)) lines_.fail(quoted(field) + " is not a finite number");
    return *value;
  }

 private:
  std::string next_field() {
    if (taken_ == on_line_) {
      advance(lines_);
      on_line_ = std::min(format_.per_line, unread_);
      unread_ -= on_line_;
      taken_ = 0;
      // SciPy writes fields narrower than it declares, so blanks decide where they can.
      const auto ends_before_exponent = [](std::string_view word) {
        return word.ends_with('E') || word.ends_with('D');
      };
      by_blanks_ = std::ssize(lines_.words()) == on_line_ &&
                   std::ranges::none_of(lines_.words(), ends_before_exponent);
      if (!by_blanks_ && std::ssize(lines_.line()) < on_line_ * format_.width) {
        lines_.fail(
            concat("the line is too short for ", on_line_, " fields of width ", format_.width));
      }
    }
    const Index place = taken_++;
    if (by_blanks_) return std::string(lines_.words()[place]);
    std::string field(trimmed(lines_.line().substr(place * format_.width, format_.width)));
    // Old compilers write a blank for the plus sign of an exponent.
    const std::size_t letter = field.find_first_of("eEdD");
    if (letter != std::string::npos && field[letter + 1] == ' ') field[letter + 1] = '+';
    return field;
  }

  LineReader lines_;
  FieldFormat format_;
  Index unread_ = 0;
  Index on_line_ = 0;
  Index taken_ = 0;
  bool by_blanks_ = false;
};

void read_columns(const std::string& path, const Header& header, EntrySink& sink) {
  FieldReader pointers(path, kPointers);
  FieldReader indices(path, kIndices);
  FieldReader values(path, kValues);
  sink.begin(header.shape);
  const Index end = header.parts[kIndices].length + 1;
  Index entry = pointers.integer(1, 1, "a first column pointer");
  for (Index column = 0; column < header.shape.columns; ++column) {
    const bool last = column + 1 == header.shape.columns;
    const Index next = pointers.integer(last ? end : entry, end, "a column pointer");
    for (; entry < next; ++entry) {
      const Index row = indices.integer(1, header.shape.rows, "a row index") - 1;
      const double value = header.pattern ? 1 : values.real();
      sink.add(row, column, value);
      if (header.skew && row != column) sink.add(column, row, -value);
    }
  }
}

}  // namespace

bool is_rutherford_boeing(const std::string& path) {
  LineReader lines(path);
  if (!lines.next() || !lines.next() || !lines.next()) return false;
  lines.split(' ');
  return is_type_line(lines) && lines.next() && trimmed(lines.line()).starts_with('(');
}

void read_rutherford_boeing(const std::string& path, Content content, EntrySink& sink) {
  LineReader lines(path);
  const Header header = read_header(lines);
  const Shape& shape = header.shape;
  if (content == Content::matrix || (header.vectors == 0 && shape.rows != shape.columns)) {
    return read_columns(path, header, sink);
  }
  if (header.vectors == 0) lines.fail("no dense right-hand side comes with this matrix");
  FieldReader values(path, kRightHandSides);
  sink.begin({shape.rows, header.vectors, false, true});
  for (Index column = 0; column < header.vectors; ++column) {
    for (Index row = 0; row < shape.rows; ++row) sink.add(row, column, values.real());
  }
}

}  // namespace tricycle::detail
