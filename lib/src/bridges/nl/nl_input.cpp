#include "nl/nl_input.hpp"

#include <charconv>
#include <filesystem>

#include "core/text.hpp"
#include "io/line_reader.hpp"

namespace tricycle::detail {
namespace {

constexpr std::size_t kPiece = 1 << 17;

}  // namespace

std::optional<NlForm> NlForm::of(int letter) {
  switch (letter) {
    case 'g':
    case 'G':
      return NlForm{};
    case 'b':
    case 'B':
      return NlForm{.is_binary = true};
    case 'z':
    case 'Z':
      return NlForm{.is_binary = true, .has_short_operators = true};
    case 'h':
    case 'H':
      return NlForm{.is_binary = true, .has_short_operators = true, .has_long_integers = true};
    default:
      return std::nullopt;
  }
}

NlInput::NlInput(std::string path) : path_(std::move(path)), buffer_(kPiece) {
  std::error_code error;
  size_ = static_cast<Index>(std::filesystem::file_size(path_, error));
  if (!error) file_.open(path_, std::ios::binary);
  if (!file_.is_open()) fail("cannot open: " + (error ? error.message() : std::strerror(errno)));
  if (size_ == 0) fail("the file is empty");

  // Reading starts as if at the end of a line.
  buffer_[0] = '\n';
  at_ = buffer_.data();
  filled_ = buffer_.data() + 1;
  fill(2);
  const std::string_view head(at_ + 1, filled_);
  if (head.starts_with("\xef\xbb\xbf")) {
    plain_ = false;
    buffer_[3] = '\n';
    at_ += 3;
  }
  const std::size_t newline = head.find('\n');
  if (newline == std::string_view::npos || head.find('\r') < newline - 1 ||
      head.find('\0') < newline || head.starts_with("\x1f\x8b"))
    decode_whole_file();
  lines_end_ = at_ + 1;
}

/// For text in UTF-16, with CR alone between its lines, or gzipped.
void NlInput::decode_whole_file() {
  plain_ = false;
  file_.close();
  std::string text = "\n";
  for (LineReader lines(path_); lines.next();) text.append(lines.line()) += '\n';
  if (const auto form = NlForm::of(text[1]); form && form->is_binary)
    fail("the file is truncated, or is a binary .nl file in gzip form");
  buffer_.resize(std::max(kPiece, text.size()));
  at_ = buffer_.data();
  filled_ = std::ranges::copy(text, buffer_.data()).out;
  size_ = std::ssize(text);
}

/// Moves the unused bytes to the front and reads more. Returns whether there are `least` of them.
bool NlInput::fill(std::size_t least) {
  const std::size_t kept = filled_ - at_;
  std::memmove(buffer_.data(), at_, kept);
  if (buffer_.size() < least) {
    RawVector<char> larger(2 * least);
    std::memcpy(larger.data(), buffer_.data(), kept);
    buffer_ = std::move(larger);
  }
  at_ = lines_end_ = buffer_.data();
  filled_ = buffer_.data() + kept;
  if (file_.is_open()) {
    file_.read(filled_, static_cast<std::streamsize>(buffer_.size() - kept));
    if (file_.bad()) fail(concat("cannot read: ", std::strerror(errno)));
    filled_ += file_.gcount();
    bytes_read_ += file_.gcount();
  }
  return static_cast<std::size_t>(filled_ - at_) >= least;
}

/// Makes sure of one whole line. Returns false at the end of the file.
bool NlInput::fill_lines() {
  while (true) {
    const std::size_t last = std::string_view(at_, filled_).rfind('\n');
    if (last != std::string_view::npos) {
      lines_end_ = at_ + last + 1;
      return true;
    }
    if (fill(filled_ - at_ + 1)) continue;
    if (at_ == filled_) return false;
    plain_ = false;
    *filled_++ = '\n';
  }
}

/// Moves to the first word of this or a later line.
bool NlInput::find_line() {
  while (at_ < lines_end_ || fill_lines()) {
    skip_blanks();
    if (*at_ != '\n') return true;
    plain_ = false;
    ++at_;
    ++line_;
  }
  --line_;
  return false;
}

void NlInput::switch_to_binary(NlForm form, bool swapped) {
  while (*at_++ != '\n') continue;
  form_ = form;
  swapped_ = swapped;
}

void NlInput::skip_blanks() {
  while (is_blank(*at_) && *at_ != '\n') ++at_;
}

std::string_view NlInput::word() {
  skip_blanks();
  const char* start = at_;
  while (!ends_word(*at_)) ++at_;
  return {start, at_};
}

bool NlInput::has_number() {
  skip_blanks();
  return is_digit(*at_) || *at_ == '-';
}

bool NlInput::is_at_line_end() {
  skip_blanks();
  return ends_word(*at_);
}

int NlInput::unusual_integer() {
  const std::string_view text = word();
  const std::optional<Index> value = parse_integer(text);
  if (!value) fail_as_damaged("a whole number was expected, not " + detail::quoted(text));
  return narrowed(*value);
}

int NlInput::narrowed(Index value) const {
  if (value != static_cast<int>(value)) fail(concat("the number ", value, " is out of range"));
  return static_cast<int>(value);
}

int NlInput::size() {
  const int value = integer();
  if (value < 0 || value > size_)
    fail_as_damaged(concat("it claims ", value, " items in ", size_, " bytes"));
  return value;
}

double NlInput::real() {
  if (form_.is_binary) return raw<double>();
  skip_blanks();
  // Most coefficients are 0, 1 or -1.
  const bool negative = *at_ == '-';
  if (const char* digit = at_ + (negative ? 1 : 0); is_digit(digit[0]) && ends_word(digit[1])) {
    at_ = digit + 1;
    const double value = *digit - '0';
    return negative ? -value : value;
  }
  double value = 0;
  const auto [end, error] = std::from_chars(at_, lines_end_, value);
  if (error == std::errc() && ends_word(*end)) {
    at_ = end;
    return value;
  }
  const std::string_view text = word();
  const std::optional<double> unusual = parse_real(text);
  if (!unusual) fail_as_damaged("a number was expected, not " + detail::quoted(text));
  return *unusual;
}

std::string NlInput::name() {
  // The length of a name takes 4 bytes in every binary form, unlike that of a string.
  std::string result = form_.is_binary ? take_string(raw<std::int32_t>()) : std::string(word());
  if (result.empty()) fail_as_damaged("a name is missing");
  return result;
}

std::string NlInput::text() {
  if (form_.is_binary) return take_string(integer());
  Index length = 0;
  for (; is_digit(*at_) && length <= size_; ++at_) length = 10 * length + (*at_ - '0');
  if (*at_ != ':') fail_as_damaged("a string must start with its length and a colon");
  ++at_;
  std::string result = take_string(length);
  line_ += std::ranges::count(result, '\n');
  if (at_ >= lines_end_ && !fill_lines()) fail_at_end();
  return result;
}

std::string NlInput::take_string(Index length) {
  if (length < 0 || length > size_ || (filled_ - at_ < length && !fill(length))) fail_at_end();
  std::string result(at_, length);
  at_ += length;
  return result;
}

void NlInput::fail(const std::string& what) const {
  const std::string place = form_.is_binary ? concat(": byte ", bytes_read_ - (filled_ - at_))
                            : line_ > 0     ? concat(":", line_)
                                            : "";
  throw InputError(concat(path_, place, ": ", what));
}

void NlInput::fail_as_damaged(const std::string& what) const {
  fail("the file is damaged: " + what);
}

void NlInput::fail_at_end() const {
  fail("the file is truncated");
}

void NlInput::fail_at_index(int value, Index limit, const char* what) const {
  fail_as_damaged(concat("it refers to an unknown ", what, ", number ", value, " of ", limit));
}

}  // namespace tricycle::detail
