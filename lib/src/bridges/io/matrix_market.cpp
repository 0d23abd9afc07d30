#include <limits>
#include <sstream>

#include "core/text.hpp"
#include "io/entry_sink.hpp"
#include "io/line_reader.hpp"
#include "tricycle/error.hpp"

namespace tricycle::detail {
namespace {

struct Banner {
  bool vector = false;
  bool coordinate = false;
  bool pattern = false;
  bool symmetric = false;
  bool skew = false;
};

/// Nothing if the line is not a banner.
std::optional<Banner> parse_banner(const LineReader& lines) {
  std::istringstream words(lowercase(lines.line()));
  std::string mark, object, format, field, symmetry;
  words >> mark >> object >> format >> field >> symmetry;
  if (mark != "%%matrixmarket" && mark != "%matrixmarket") {
    // Taken for a comment, a damaged header would have the file read as plain numbers.
    if (mark.find("%matrixmarket") == std::string::npos) return std::nullopt;
    lines.fail(concat("the header has stray characters in ", detail::quoted(mark)));
  }
  const auto require = [&](const std::string& word, std::initializer_list<const char*> known) {
    std::string list;
    for (const char* candidate : known) {
      if (word == candidate) return;
      list += concat(list.empty() ? "" : ", ", candidate);
    }
    lines.fail(concat("the header has ", detail::quoted(word), " where one of ", list, " belongs"));
  };
  if (field == "complex") lines.fail("complex values are not supported");
  require(object, {"matrix", "vector"});
  require(format, {"coordinate", "array"});
  require(field, {"real", "double", "integer", "unsigned-integer", "pattern"});
  if (object == "vector" && symmetry.empty()) symmetry = "general";
  require(symmetry, {"general", "symmetric", "skew-symmetric", "hermitian"});
  if (field == "pattern" && format == "array") lines.fail("an array cannot be a pattern");
  return Banner{object == "vector", format == "coordinate", field == "pattern",
                symmetry == "symmetric" || symmetry == "hermitian", symmetry == "skew-symmetric"};
}

class MarketReader {
 public:
  MarketReader(LineReader& lines, const Banner& banner, EntrySink& sink)
      : lines_(lines), banner_(banner), sink_(sink), indices_(banner.vector ? 1 : 2) {}

  void run() {
    if (!lines_.next_record()) lines_.fail("the file ends before its line of sizes");
    require_words(indices_ + (banner_.coordinate ? 1 : 0), "the line of sizes");
    shape_ = {size(0), banner_.vector ? 1 : size(1), banner_.symmetric, !banner_.coordinate};
    if (shape_.rows == 0 || shape_.columns == 0) lines_.fail("there are no rows or no columns");
    if ((banner_.symmetric || banner_.skew) && shape_.rows != shape_.columns) {
      lines_.fail(concat("a symmetric matrix cannot be ", shape_.rows, " by ", shape_.columns));
    }
    promised_ = banner_.coordinate ? size(indices_) : array_length();
    sink_.begin(shape_);
    banner_.coordinate ? read_coordinates() : read_array();
    if (lines_.next_record()) too_many();
  }

 private:
  [[nodiscard]] Index size(std::size_t word) const {
    const Index value = lines_.integer(word);
    if (value < 0 || value > kLargestSize)
      lines_.fail(concat("a size of ", value, " is impossible"));
    return value;
  }

  [[nodiscard]] Index array_length() const {
    if (shape_.rows > kLargestSize / shape_.columns) lines_.fail("the array is impossibly large");
    if (!banner_.symmetric && !banner_.skew) return shape_.rows * shape_.columns;
    return shape_.rows * (shape_.rows + (banner_.skew ? -1 : 1)) / 2;
  }

  void require_words(std::size_t expected, const char* what) const {
    if (lines_.words().size() == expected) return;
    lines_.fail(concat(what, " needs ", expected, " numbers between blanks, but is ",
                       detail::quoted(lines_.line())));
  }

  void advance(Index read) {
    if (lines_.next_record()) return;
    lines_.fail(concat("the file is truncated: it ends after ", read, " of the ", promised_,
                       " entries that its header gives"));
  }

  [[noreturn]] void too_many() const {
    lines_.fail(concat("there are more entries than the ", promised_, " that the header gives",
                       banner_.symmetric ? "; a symmetric file holds only one triangle" : ""));
  }

  void add(Index row, Index column, double value) {
    sink_.add(row, column, value);
    // Skew-symmetric files with a diagonal exist, and other readers keep it as it is.
    if (banner_.skew && row != column) sink_.add(column, row, -value);
  }

  void read_coordinates() {
    for (Index read = 0; read < promised_; ++read) {
      advance(read);
      require_words(indices_ + (banner_.pattern ? 0 : 1), "an entry");
      const Index row = lines_.integer(0);
      const Index column = banner_.vector ? 1 : lines_.integer(1);
      if (row == 0 || column == 0) {
        lines_.fail("an index is 0, so the file looks zero-based; Matrix Market counts from 1");
      }
      if (row < 0 || column < 0 || row > shape_.rows || column > shape_.columns) {
        lines_.fail(concat("entry (", row, ", ", column, ") is outside the ", shape_.rows, " by ",
                           shape_.columns, " matrix"));
      }
      add(row - 1, column - 1, banner_.pattern ? 1 : lines_.finite_real(indices_));
    }
  }

  void read_array() {
    const auto top = [&](Index column) {
      return banner_.skew ? column + 1 : banner_.symmetric ? column : 0;
    };
    Index column = 0;
    Index row = top(0);
    for (Index read = 0; read < promised_; ++read) {
      advance(read);
      // Several values on a line would be a table by rows, and an array is by columns.
      if (lines_.words().size() != 1) lines_.fail("an array has one value on each line");
      add(row, column, lines_.finite_real(0));
      if (++row == shape_.rows) row = top(++column);
    }
  }

  LineReader& lines_;
  Banner banner_;
  EntrySink& sink_;
  std::size_t indices_;
  Shape shape_;
  Index promised_ = 0;
};

/// Moves to the banner, which only blank lines and comments may come before.
std::optional<Banner> find_banner(LineReader& lines) {
  bool empty = true;
  while (lines.next()) {
    if (const std::optional<Banner> banner = parse_banner(lines)) return banner;
    const std::string_view line = trimmed(lines.line());
    if (line.empty()) continue;
    empty = false;
    if (line[0] != '%' && line[0] != '#') break;
  }
  if (empty) throw InputError(concat(lines.path(), ": the file is empty"));
  return std::nullopt;
}

}  // namespace

bool is_matrix_market(const std::string& path) {
  LineReader lines(path);
  return find_banner(lines).has_value();
}

void read_matrix_market(const std::string& path, EntrySink& sink) {
  LineReader lines(path);
  const std::optional<Banner> banner = find_banner(lines);
  if (!banner) lines.fail("no %%MatrixMarket header came before this line");
  MarketReader(lines, *banner, sink).run();
}

}  // namespace tricycle::detail
