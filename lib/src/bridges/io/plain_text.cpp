// Matrices and vectors in text files that have no header.
#include <algorithm>

#include "core/text.hpp"
#include "io/entry_sink.hpp"
#include "io/table_reader.hpp"
#include "tricycle/error.hpp"

namespace tricycle::detail {
namespace {

struct Entry {
  Index row, column;
  double value;
};

Entry entry_of(const TableReader& table) {
  const LineReader& lines = table.lines();
  if (table.fields() != 3) {
    lines.fail(concat("no %%MatrixMarket header came before this line, so a row, a column and a ",
                      "value were expected, but it is ", quoted(lines.line())));
  }
  const Entry entry{lines.integer(0), lines.integer(1), lines.finite_real(2)};
  if (std::min(entry.row, entry.column) < 0 || std::max(entry.row, entry.column) >= kLargestSize) {
    lines.fail(concat("entry (", entry.row, ", ", entry.column, ") is impossible"));
  }
  return entry;
}

/// What the indices of some triplets show.
struct Extent {
  Index entries = 0;
  Index last_row = 0;
  Index last_column = 0;
  Index base = 1;
  bool below = false;
  bool above = false;

  void add(const Entry& entry) {
    ++entries;
    last_row = std::max(last_row, entry.row);
    last_column = std::max(last_column, entry.column);
    base = std::min({base, entry.row, entry.column});
    below = below || entry.row > entry.column;
    above = above || entry.row < entry.column;
  }
};

struct Survey {
  Extent extent;
  Shape shape;
  bool starts_with_sizes = false;
};

/// A first pass over the triplets, since nothing else gives their shape and first index.
Survey survey(const std::string& path) {
  TableReader table(path);
  if (!table.next()) throw InputError(concat(path, ": the file holds no numbers"));
  if (table.first_heading() == "j" || table.first_heading().starts_with("col")) {
    table.lines().fail("the headings put the column first; the order is row, column, value");
  }
  const Entry first = entry_of(table);
  const std::optional<Index> count = parse_integer(table.lines().words()[2]);
  const std::string first_place = table.lines().place();
  Extent extent;
  while (table.next()) extent.add(entry_of(table));

  // Many files start with the sizes and the number of entries, as Matrix Market does.
  const Index last = std::max(extent.last_row, extent.last_column);
  if (count > 0 && first.row == first.column &&
      first.row > std::max<Index>(last - extent.base, 1) && extent.entries > 0) {
    if (count == extent.entries) return {extent, {first.row, first.column}, true};
    throw InputError(concat(first_place, "this looks like a line of sizes that gives ", *count,
                            " entries, but ", extent.entries,
                            " follow; if it is an entry, give its value a decimal point"));
  }
  extent.add(first);
  if (extent.entries == 3 && std::max({last, first.row, first.column}) - extent.base >= 3) {
    throw InputError(concat(path, ": this looks like a dense 3 by 3 matrix rather than triplets; ",
                            "a dense matrix needs a %%MatrixMarket header"));
  }
  return {extent, {extent.last_row + 1 - extent.base, extent.last_column + 1 - extent.base}};
}

}  // namespace

void read_triplets(const std::string& path, EntrySink& sink) {
  const auto [extent, shape, starts_with_sizes] = survey(path);
  if (extent.below != extent.above) {
    throw InputError(concat(
        path, ": the triplets fill only one triangle, so the matrix could be symmetric or ",
        "triangular; list both triangles, or say which by starting the file with the line ",
        "'%%MatrixMarket matrix coordinate real symmetric' (or 'general') and a line of sizes"));
  }
  sink.begin(shape);
  TableReader table(path);
  if (starts_with_sizes) table.next();
  while (table.next()) {
    const auto [row, column, value] = entry_of(table);
    sink.add(row - extent.base, column - extent.base, value);
  }
}

void read_table(const std::string& path, EntrySink& sink) {
  TableReader table(path);
  std::size_t columns = 0;
  for (Index row = 0; table.next(); ++row) {
    if (row == 0) {
      columns = table.fields();
      if (columns == 0) table.lines().fail("the row has a name but no values");
      sink.begin({0, static_cast<Index>(columns), false, true});
    }
    if (table.fields() != columns) {
      table.lines().fail(concat("the number of values is ", table.fields(), " here and ", columns,
                                " on the first line, and there is no %%MatrixMarket header"));
    }
    for (std::size_t j = 0; j < columns; ++j) {
      sink.add(row, static_cast<Index>(j), table.lines().finite_real(j));
    }
  }
  if (columns == 0) throw InputError(concat(path, ": the file holds no numbers"));
  table.require_unambiguous_commas();
}

}  // namespace tricycle::detail
