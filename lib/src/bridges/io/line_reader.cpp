#include "io/line_reader.hpp"

#include <algorithm>
#include <cmath>

#include "core/text.hpp"
#include "tricycle/error.hpp"

namespace tricycle::detail {
namespace {

constexpr std::size_t kChunk = 1 << 16;
constexpr std::size_t kLongestLine = 1 << 20;

void append_utf8(char32_t code, std::string& text) {
  const int more = code < 0x80 ? 0 : code < 0x800 ? 1 : code < 0x10000 ? 2 : 3;
  const unsigned lead = more == 0 ? 0 : 0xff80U >> more;
  text += static_cast<char>(lead | code >> (6 * more));
  for (int i = more - 1; i >= 0; --i) text += static_cast<char>(0x80 | (code >> (6 * i) & 0x3f));
}

bool is_blank(char letter) {
  // 0x1a is the end-of-file mark of DOS.
  return letter == ' ' || letter == '\t' || letter == '\f' || letter == '\v' || letter == 0x1a;
}

}  // namespace

LineReader::LineReader(std::string path) : source_(std::move(path)), bytes_(kChunk) {}

std::string_view LineReader::detect_encoding(std::string_view bytes) {
  encoding_ = Encoding::utf8;
  if (bytes.starts_with("\xef\xbb\xbf")) return bytes.substr(3);
  if (bytes.size() < 2) return bytes;
  if (bytes.size() >= 4 && (bytes.substr(2, 2) == std::string_view("\0\0", 2) ||
                            bytes.substr(0, 2) == std::string_view("\0\0", 2))) {
    throw InputError(concat(path(), ": binary or UTF-32 data where text was expected"));
  }
  // Without a mark, UTF-16 shows in the zero byte of its first letter.
  if (bytes.starts_with("\xff\xfe") || bytes[1] == 0) encoding_ = Encoding::utf16_little;
  if (bytes.starts_with("\xfe\xff") || bytes[0] == 0) encoding_ = Encoding::utf16_big;
  return bytes.starts_with("\xff\xfe") || bytes.starts_with("\xfe\xff") ? bytes.substr(2) : bytes;
}

void LineReader::append_utf16(std::string_view bytes) {
  if (bytes.size() % 2 != 0) throw InputError(concat(path(), ": the UTF-16 text is truncated"));
  const std::size_t high = encoding_ == Encoding::utf16_big ? 0 : 1;
  for (std::size_t i = 0; i < bytes.size(); i += 2) {
    const char32_t unit = static_cast<unsigned char>(bytes[i + high]) << 8 |
                          static_cast<unsigned char>(bytes[i + 1 - high]);
    if ((unit & 0xfc00) == 0xd800) {
      surrogate_ = unit;
    } else if ((unit & 0xfc00) == 0xdc00) {
      append_utf8(0x10000 + ((surrogate_ & 0x3ff) << 10 | (unit & 0x3ff)), text_);
    } else {
      append_utf8(unit, text_);
    }
  }
}

bool LineReader::fill() {
  text_.erase(0, position_);
  position_ = 0;
  std::string_view bytes(bytes_.data(), source_.read(bytes_));
  if (bytes.empty()) return false;
  if (encoding_ == Encoding::unknown) bytes = detect_encoding(bytes);
  if (encoding_ == Encoding::utf8) {
    text_ += bytes;
  } else {
    append_utf16(bytes);
  }
  return true;
}

bool LineReader::next() {
  while (true) {
    if (after_return_ && position_ < text_.size()) {
      if (text_[position_] == '\n') ++position_;
      after_return_ = false;
    }
    const std::string_view rest = std::string_view(text_).substr(position_);
    const auto* end = std::ranges::find_if(rest, [](char c) { return c == '\n' || c == '\r'; });
    if (end != rest.end()) {
      line_ = {rest.begin(), end};
      position_ += line_.size() + 1;
      after_return_ = *end == '\r';
      break;
    }
    if (rest.size() > kLongestLine) {
      ++number_;
      fail("the line is longer than 1 MiB");
    }
    if (fill()) continue;
    if (text_.empty()) return false;
    line_ = text_;
    position_ = text_.size();
    break;
  }
  ++number_;
  return true;
}

bool LineReader::next_record() {
  words_.clear();
  while (words_.empty() && next()) split(' ');
  return !words_.empty();
}

void LineReader::split(char separator) {
  words_.clear();
  for (const char* at = line_.begin();;) {
    at = std::find_if_not(at, line_.end(), is_blank);
    if (at == line_.end() || *at == '%' || *at == '#') break;
    const char* end = separator == ' '
                          ? std::find_if(at, line_.end(), is_blank)
                          : std::find_if(at, line_.end(), [&](char letter) {
                              return letter == separator || letter == '%' || letter == '#';
                            });
    std::string_view word = trimmed({at, end});
    if (word.size() > 1 && word.front() == '"' && word.back() == '"') {
      word = trimmed(word.substr(1, word.size() - 2));
    }
    words_.push_back(word);
    at = end != line_.end() && *end == separator ? end + 1 : end;
  }
  while (!words_.empty() && words_.back().empty()) words_.pop_back();
}

void LineReader::fail(const std::string& what) const {
  throw InputError(place() + what);
}

std::string LineReader::place() const {
  return concat(path(), ":", number_, ": ");
}

Index LineReader::integer(std::size_t word) const {
  if (const std::optional<Index> value = parse_integer(words_[word])) return *value;
  // NumPy and MATLAB save whole numbers as 3.000e+00.
  constexpr double kLargestExact = 0x1p53;
  const std::optional<double> real = parse_real(words_[word]);
  if (!real || *real != std::floor(*real)) fail(quoted(words_[word]) + " is not a whole number");
  if (std::abs(*real) > kLargestExact) fail(quoted(words_[word]) + " is too large");
  return static_cast<Index>(*real);
}

double LineReader::finite_real(std::size_t word) const {
  const std::optional<double> value = parse_real(words_[word]);
  if (!value) {
    const bool comma = words_[word].find(',') != std::string_view::npos;
    fail(quoted(words_[word]) + " is not a number" +
         (comma ? "; use a decimal point, and blanks between numbers" : ""));
  }
  if (!std::isfinite(*value)) fail(quoted(words_[word]) + " is not a finite number");
  return *value;
}

std::string_view trimmed(std::string_view text) {
  while (!text.empty() && is_blank(text.front())) text.remove_prefix(1);
  while (!text.empty() && is_blank(text.back())) text.remove_suffix(1);
  return text;
}

std::string quoted(std::string_view text) {
  constexpr std::size_t kLongest = 40;
  std::string shown(text.substr(0, kLongest));
  std::ranges::replace_if(
      shown, [](unsigned char c) { return c < ' ' || c > '~'; }, '?');
  return "'" + shown + (text.size() > kLongest ? "...'" : "'");
}

void for_each_name(const std::string& path, const std::function<void(std::string_view)>& visit) {
  for (LineReader lines(path); lines.next();) {
    const std::string_view line = lines.line();
    const std::size_t last = line.find_last_not_of(" \t\x1a");
    if (last != std::string_view::npos) visit(line.substr(0, last + 1));
  }
}

}  // namespace tricycle::detail
