#include "ampl/nl_check.hpp"

#include <algorithm>
#include <array>
#include <bit>
#include <cstdint>
#include <cstring>
#include <filesystem>
#include <fstream>
#include <limits>
#include <vector>

#include "core/text.hpp"
#include "tricycle/error.hpp"

namespace tricycle::detail {
namespace {

struct Header {
  bool binary = false;
  Index variables = 0, constraints = 0, objectives = 0, jacobian = 0, gradient = 0;
  bool foreign_bytes = false;
};

class Checker {
 public:
  explicit Checker(const std::string& path) : path_(path), file_(path, std::ios::binary) {
    std::error_code error;
    size_ = static_cast<Index>(std::filesystem::file_size(path, error));
    if (error || !file_)
      fail(concat("cannot open: ", error ? error.message() : std::strerror(errno)));
  }

  void run() {
    const Header header = read_header();
    header.binary ? check_binary_tail(header) : check_segments(header);
  }

 private:
  [[noreturn]] void fail(const std::string& what) const {
    throw InputError(concat(path_, line_number_ > 0 ? concat(":", line_number_) : "", ": ", what));
  }

  bool next_line() {
    if (!std::getline(file_, line_)) return false;
    ++line_number_;
    if (file_.eof()) fail("the file is truncated: its last line is not complete");
    return true;
  }

  /// The whole numbers that start the line, after `skip` letters.
  [[nodiscard]] std::vector<Index> numbers(std::size_t skip, std::size_t least) const {
    std::istringstream words(line_.substr(skip));
    std::vector<Index> values;
    for (Index value = 0; words >> value;) {
      if (value < 0 || value > std::numeric_limits<int>::max())
        fail(concat("the number ", value, " is out of range"));
      values.push_back(value);
    }
    if (values.size() < least) fail(concat("the line needs ", least, " whole numbers"));
    return values;
  }

  Header read_header() {
    const int first = file_.peek();
    if (size_ == 0) fail("the file is empty");
    if (first != 'g' && first != 'b') fail("this is not a .nl file, which starts with g or b");
    constexpr std::array<std::size_t, 10> kLeast{0, 3, 2, 2, 2, 2, 5, 2, 2, 5};
    std::array<std::vector<Index>, kLeast.size()> lines;
    for (std::size_t i = 0; i < lines.size(); ++i) {
      if (!next_line()) fail("the file is truncated within its header");
      lines[i] = numbers(i == 0 ? 1 : 0, kLeast[i]);
      constexpr Index kMostOptions = 9;
      if (i == 0 && !lines[0].empty() && lines[0][0] > kMostOptions)
        fail("there are too many options");
      const bool counts_items = i != 0 && i != 5 && i != 8;
      if ((counts_items && std::ranges::max(lines[i]) > size_) || (i == 5 && lines[i][1] > size_)) {
        fail(concat("the header claims more than the file's ", size_,
                    " bytes can hold; it may be truncated"));
      }
    }
    const Index arithmetic = lines[5].size() > 2 ? lines[5][2] : 0;
    const Header header{first == 'b',
                        lines[1][0],
                        lines[1][1],
                        lines[1][2],
                        lines[7][0],
                        lines[7][1],
                        arithmetic == (std::endian::native == std::endian::little ? 2 : 1)};
    if (header.variables == 0) fail("the model has no variables");
    if (arithmetic > 2 && header.binary) fail("the numbers are in an unknown binary format");
    if (lines[2][0] > header.constraints || lines[2][1] > header.objectives ||
        std::ranges::max(lines[4]) > header.variables) {
      fail("the header has more nonlinear items than items");
    }
    if (const std::vector<Index>& discrete = lines[6]; std::ranges::max(discrete) > 0) {
      line_number_ = 0;
      fail(
          "the model has integer or binary variables, and Tricycle solves only continuous "
          "problems");
    }
    if (lines[1].size() > 5 && lines[1][5] > 0) fail("logical constraints are not supported");
    return header;
  }

  void check_segments(const Header& header) {
    Header seen;
    bool has_bounds = false;
    bool has_ranges = header.constraints == 0;
    while (next_line()) {
      const char kind = line_.empty() ? ' ' : line_[0];
      seen.constraints += kind == 'C' ? 1 : 0;
      seen.objectives += kind == 'O' ? 1 : 0;
      has_bounds = has_bounds || kind == 'b';
      has_ranges = has_ranges || kind == 'r';
      if (kind != 'J' && kind != 'G') continue;
      const std::size_t blank = line_.find_first_of(" \t");
      (kind == 'J' ? seen.jacobian : seen.gradient) +=
          blank == std::string::npos
              ? 0
              : std::clamp<Index>(std::strtoll(&line_[blank], nullptr, 10), 0, size_);
    }
    const auto require = [&](Index found, Index promised, const char* what) {
      if (found == promised) return;
      fail(concat("the file is truncated or damaged: it has ", found, " of the ", promised, " ",
                  what, " that its header gives"));
    };
    require(seen.constraints, header.constraints, "constraints");
    require(seen.objectives, header.objectives, "objectives");
    require(seen.jacobian, header.jacobian, "Jacobian entries");
    require(seen.gradient, header.gradient, "gradient entries");
    if (!has_bounds || !has_ranges) fail("the file is truncated or damaged: it has no bounds");
  }

  /// A binary file ends with its G segments, or without any with its J segments: a letter, an
  /// index, a count, and that many pairs of an index and a real. They are walked from the end.
  void check_binary_tail(const Header& header) {
    line_number_ = 0;
    constexpr Index kHead = 9;
    constexpr Index kEntry = 12;
    const char kind = header.gradient > 0 ? 'G' : 'J';
    Index missing = header.gradient > 0 ? header.gradient : header.jacobian;
    std::string tail(std::min(size_, missing * (kHead + kEntry)), 0);
    file_.seekg(size_ - std::ssize(tail));
    file_.read(tail.data(), std::ssize(tail));
    for (Index end = std::ssize(tail), entries = 1; missing > 0; ++entries) {
      const Index start = end - kHead - kEntry * entries;
      if (start < 0 || entries > missing)
        fail("the file is truncated or damaged: its last segments are missing");
      std::uint32_t claimed = 0;
      std::memcpy(&claimed, &tail[start + 5], sizeof claimed);
      if (tail[start] != kind ||
          (header.foreign_bytes ? __builtin_bswap32(claimed) : claimed) != entries)
        continue;
      missing -= entries;
      end = start;
      entries = 0;
    }
  }

  const std::string& path_;
  std::ifstream file_;
  Index size_ = 0;
  std::string line_;
  Index line_number_ = 0;
};

}  // namespace

void check_nl_file(const std::string& path) {
  Checker(path).run();
}

}  // namespace tricycle::detail
