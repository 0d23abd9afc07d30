#pragma once

#include <functional>
#include <string>
#include <string_view>
#include <vector>

#include "io/byte_source.hpp"
#include "tricycle/triplets.hpp"

namespace tricycle::detail {

/// The lines of a text file, as UTF-8. All text input comes through here. It takes gzip, UTF-8 and
/// UTF-16 with or without a byte-order mark, and lines that end in LF, CRLF, CR or the end of file.
class LineReader {
 public:
  explicit LineReader(std::string path);

  /// Moves to the next line. Returns false at the end of the file.
  bool next();
  /// Moves to the next line that is neither blank nor a comment (% or #), and splits it.
  bool next_record();
  /// Splits the present line, up to any comment, at a separator; ' ' stands for any run of blanks.
  /// Words lose the blanks and double quotes around them, and empty ones at the end are left out.
  void split(char separator);
  void drop_first_word() { words_.erase(words_.begin()); }

  [[nodiscard]] std::string_view line() const { return line_; }
  /// The words of the record, up to any comment.
  [[nodiscard]] const std::vector<std::string_view>& words() const { return words_; }
  [[nodiscard]] const std::string& path() const { return source_.path(); }

  /// "FILE:LINE: ", to start a message with.
  [[nodiscard]] std::string place() const;
  /// These throw InputError, naming the file and the line.
  [[noreturn]] void fail(const std::string& what) const;
  [[nodiscard]] Index integer(std::size_t word) const;
  [[nodiscard]] double finite_real(std::size_t word) const;

 private:
  enum class Encoding { unknown, utf8, utf16_little, utf16_big };

  bool fill();
  std::string_view detect_encoding(std::string_view bytes);
  void append_utf16(std::string_view bytes);

  ByteSource source_;
  Encoding encoding_ = Encoding::unknown;
  std::vector<char> bytes_;
  std::string text_;
  std::size_t position_ = 0;
  char32_t surrogate_ = 0;
  bool after_return_ = false;
  Index number_ = 0;
  std::string_view line_;
  std::vector<std::string_view> words_;
};

/// Visits each line of a file that is not blank, without the blanks at its end.
void for_each_name(const std::string& path, const std::function<void(std::string_view)>& visit);

/// The text without the blanks at its ends.
std::string_view trimmed(std::string_view text);

/// A short, printable form of text from a file, in quotes, for a message.
std::string quoted(std::string_view text);

}  // namespace tricycle::detail
