#pragma once

#include <string>

#include "io/line_reader.hpp"

namespace tricycle::detail {

/// The rows of a plain table of numbers, as scripts and spreadsheets save them. Blanks, commas or
/// semicolons separate the fields, which may be quoted. Headings above the numbers are skipped, and
/// so is a first column with an empty heading, where pandas and R put the names of the rows.
class TableReader {
 public:
  explicit TableReader(std::string path) : lines_(std::move(path)) {}

  /// Moves to the next row, whose fields are then the words of lines().
  bool next();
  [[nodiscard]] const LineReader& lines() const { return lines_; }
  [[nodiscard]] std::size_t fields() const { return lines_.words().size(); }
  /// The heading of the first column of numbers, in lower case, if there was one.
  [[nodiscard]] const std::string& first_heading() const { return first_heading_; }

  /// Throws InputError if every row so far could also be one number with a comma in it, such as
  /// 1,5 or 1,000.25.
  void require_unambiguous_commas() const;

 private:
  bool is_heading();

  LineReader lines_;
  char separator_ = ' ';
  bool in_body_ = false;
  bool has_row_names_ = false;
  int headings_ = 0;
  std::size_t headed_fields_ = 0;
  std::string first_heading_;
  bool commas_separate_ = false;  ///< Whether the headings or some row have shown that.
  std::string doubtful_;          ///< The start of a message about the first row that has not.
};

}  // namespace tricycle::detail
