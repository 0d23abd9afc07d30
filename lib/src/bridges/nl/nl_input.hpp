// The tokens of a .nl file, in its text and its binary form.
#pragma once

#include <cstring>
#include <fstream>
#include <optional>
#include <string>
#include <type_traits>

#include "core/memory.hpp"
#include "core/sizes.hpp"

namespace tricycle::detail {

/// How a file is encoded after its header, which its first letter says.
struct NlForm {
  bool is_binary = false;
  /// An operator's code takes 2 bytes instead of 4.
  bool has_short_operators = false;
  /// An index or a count takes 8 bytes instead of 4.
  bool has_long_integers = false;

  /// Empty if no .nl file starts with this letter.
  static std::optional<NlForm> of(int letter);
};

/// Reads a file in pieces, so that it is never in memory as a whole. A record is a line of the text
/// form, and whatever follows its last token is a comment. Blank lines, a byte-order mark and a
/// missing last newline are accepted. Everything throws InputError, naming the file and the place.
class NlInput {
 public:
  static constexpr int kEnd = -1;
  /// As a template argument below, an integer of the width that the file's form gives it.
  struct Integer {};

  explicit NlInput(std::string path);

  /// From the next line on the file is binary, perhaps with the other order of bytes.
  void switch_to_binary(NlForm form, bool swapped);
  [[nodiscard]] Index bytes() const { return size_; }
  /// Whether none of the liberties above has been met so far. ASL takes only such files.
  [[nodiscard]] bool is_plain() const { return plain_; }

  /// Starts a record that begins with a letter, and returns that, or kEnd at the end of the file.
  int letter() {
    if (form_.is_binary)
      return filled_ > at_ || fill(1) ? static_cast<unsigned char>(*at_++) : kEnd;
    return next_line() ? static_cast<unsigned char>(*at_++) : kEnd;
  }
  /// Starts a record that has only numbers.
  void record() {
    if (!form_.is_binary && !next_line()) fail_at_end();
  }

  int integer() {
    if (form_.is_binary)
      return form_.has_long_integers ? narrowed(raw<std::int64_t>()) : raw<std::int32_t>();
    while (*at_ == ' ') ++at_;
    const char* end = at_;
    unsigned value = 0;
    for (; is_digit(*end); ++end) value = 10 * value + (*end - '0');
    if (end == at_ || end - at_ > 9 || !ends_word(*end)) return unusual_integer();
    at_ = end;
    return static_cast<int>(value);
  }
  int operator_code() { return form_.has_short_operators ? raw<std::int16_t>() : integer(); }
  /// An integer in [0, limit). `what` names the kind of item, for the message.
  int index(Index limit, const char* what) {
    const int value = integer();
    if (value < 0 || value >= limit) fail_at_index(value, limit, what);
    return value;
  }
  /// The number of items that follow, which the file must be able to hold.
  int size();
  double real();
  /// A number that the binary form holds as an integer of the given type.
  template <class Whole>
  double whole_real() {
    return form_.is_binary ? binary_number<Whole>() : real();
  }
  /// Passes over the rest of a record, which in the binary form has numbers of these types.
  template <class... Numbers>
  void skip() {
    if (form_.is_binary) (binary_number<Numbers>(), ...);
  }
  std::string name();
  /// A string with its length in front.
  std::string text();
  /// Only for the text form: whether a number comes next on this line.
  bool has_number();
  /// Only for the text form: whether the line has nothing more but blanks and a comment.
  bool is_at_line_end();

  [[noreturn]] void fail(const std::string& what) const;
  [[noreturn]] void fail_as_damaged(const std::string& what) const;
  [[noreturn]] void fail_at_end() const;

 private:
  static bool is_digit(char letter) { return letter >= '0' && letter <= '9'; }
  static bool is_blank(char letter) { return static_cast<unsigned char>(letter) <= ' '; }
  static bool ends_word(char letter) { return is_blank(letter) || letter == '#'; }

  bool next_line() {
    if (*at_ != '\n') at_ = static_cast<const char*>(std::memchr(at_, '\n', lines_end_ - at_));
    ++at_;
    ++line_;
    return (at_ < lines_end_ && !is_blank(*at_)) || find_line();
  }
  template <class T>
  T raw() {
    if (filled_ - at_ < static_cast<int>(sizeof(T)) && !fill(sizeof(T))) fail_at_end();
    T value;
    std::memcpy(&value, at_, sizeof value);
    at_ += sizeof value;
    auto* bytes = reinterpret_cast<char*>(&value);
    if (swapped_) std::reverse(bytes, bytes + sizeof value);
    return value;
  }
  template <class T>
  auto binary_number() {
    if constexpr (std::is_same_v<T, Integer>) {
      return integer();
    } else {
      return raw<T>();
    }
  }

  void decode_whole_file();
  bool fill(std::size_t least);
  bool fill_lines();
  bool find_line();
  void skip_blanks();
  std::string_view word();
  int unusual_integer();
  [[nodiscard]] int narrowed(Index value) const;
  std::string take_string(Index length);
  [[noreturn]] void fail_at_index(int value, Index limit, const char* what) const;

  std::string path_;
  std::ifstream file_;
  Index size_ = 0, bytes_read_ = 0, line_ = 0;
  /// The bytes from `at_` to `filled_` have not been used. In the text form those before
  /// `lines_end_` are whole lines, so a scan always ends at a newline.
  RawVector<char> buffer_;
  const char* at_ = nullptr;
  const char* lines_end_ = nullptr;
  char* filled_ = nullptr;
  NlForm form_;
  bool swapped_ = false, plain_ = true;
};

}  // namespace tricycle::detail
