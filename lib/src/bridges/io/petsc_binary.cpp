// PETSc's binary format, all big-endian. It is read here rather than by MatLoad so that a damaged
// file gives one message and no rank is left waiting.
//
//     Vec:  class, length, values
//     Mat:  class, rows, columns, entries, row lengths, column indices, values
//           (entries = -1 for a dense matrix, followed by its values row by row)
#include <array>
#include <bit>
#include <cmath>
#include <cstdint>

#include "core/text.hpp"
#include "io/byte_source.hpp"
#include "io/entry_sink.hpp"
#include "tricycle/error.hpp"

namespace tricycle::detail {
namespace {

constexpr Index kMatClass = 1211216;
constexpr Index kVecClass = 1211214;

class Cursor {
 public:
  Cursor(const std::string& path, int index_bytes) : source_(path), index_bytes_(index_bytes) {}

  [[noreturn]] void fail(const std::string& what) const {
    throw InputError(concat(source_.path(), ": at byte ", offset_, ": ", what));
  }
  std::optional<Index> try_integer() {
    const std::optional<std::uint64_t> bits = word(index_bytes_);
    if (!bits) return std::nullopt;
    return index_bytes_ == 4 ? static_cast<std::int32_t>(*bits) : static_cast<Index>(*bits);
  }
  Index integer(Index least, Index most, const char* what) {
    const std::optional<Index> value = try_integer();
    if (!value) fail("the file is truncated");
    if (*value < least || *value > most) fail(concat(what, " of ", *value, " is impossible"));
    return *value;
  }
  double real() {
    const std::optional<std::uint64_t> bits = word(sizeof(double));
    if (!bits) fail("the file is truncated, or its values are not in double precision");
    const auto value = std::bit_cast<double>(*bits);
    if (!std::isfinite(value)) fail(concat("the value is ", value));
    return value;
  }
  void skip_integers(Index how_many) {
    for (Index i = 0; i < how_many; ++i) {
      if (!try_integer()) fail("the file is truncated");
    }
  }

 private:
  std::optional<std::uint64_t> word(int size) {
    std::array<char, sizeof(std::uint64_t)> bytes{};
    if (source_.read(std::span(bytes).first(size)) != static_cast<std::size_t>(size))
      return std::nullopt;
    offset_ += size;
    std::uint64_t bits = 0;
    for (int i = 0; i < size; ++i) bits = bits << 8 | static_cast<unsigned char>(bytes[i]);
    return bits;
  }

  ByteSource source_;
  int index_bytes_;
  Index offset_ = 0;
};

/// 4 or 8, or 0 if the file is not PETSc's.
int index_bytes_of(const std::string& path) {
  for (const int bytes : {4, 8}) {
    const Index kind = Cursor(path, bytes).try_integer().value_or(0);
    if (kind == kMatClass || kind == kVecClass) return bytes;
  }
  return 0;
}

void read_dense(Cursor& cursor, Index rows, Index columns, EntrySink& sink) {
  sink.begin({rows, columns, false, true});
  for (Index row = 0; row < rows; ++row) {
    for (Index column = 0; column < columns; ++column) sink.add(row, column, cursor.real());
  }
}

/// `lengths` stands after the header. Two more cursors follow the other two arrays.
void read_sparse(const std::string& path, int index_bytes, Cursor& lengths, Shape shape,
                 Index entries, EntrySink& sink) {
  constexpr int kHeader = 4;
  Cursor indices(path, index_bytes);
  Cursor values(path, index_bytes);
  indices.skip_integers(kHeader + shape.rows);
  values.skip_integers(kHeader + shape.rows + entries);
  sink.begin(shape);
  for (Index row = 0; row < shape.rows; ++row) {
    const Index length = lengths.integer(0, entries, "a row length");
    entries -= length;
    for (Index k = 0; k < length; ++k) {
      sink.add(row, indices.integer(0, shape.columns - 1, "a column index"), values.real());
    }
  }
  if (entries != 0) lengths.fail("the row lengths do not add up to the number of entries");
  // Complex values would be twice as many, and misread as real.
  const std::optional<Index> following = values.try_integer();
  if (following && (*following < kVecClass - 8 || *following > kMatClass + 64)) {
    values.fail("stray data follows the matrix; complex values are not supported");
  }
}

}  // namespace

bool is_petsc_binary(const std::string& path) {
  return index_bytes_of(path) != 0;
}

void read_petsc_binary(const std::string& path, Content content, EntrySink& sink) {
  const int index_bytes = index_bytes_of(path);
  Cursor cursor(path, index_bytes);
  while (true) {
    const Index kind = cursor.try_integer().value_or(0);
    if (kind != kMatClass && kind != kVecClass) cursor.fail("no vector follows the matrix");
    const Index rows = cursor.integer(1, kLargestSize, "a size");
    if (kind == kVecClass) {
      if (content == Content::matrix) cursor.fail("this is a vector, not a matrix");
      return read_dense(cursor, rows, 1, sink);
    }
    const Index columns = cursor.integer(1, kLargestSize, "a size");
    const Index entries = cursor.integer(-1, kLargestSize, "a number of entries");
    if (entries < 0) return read_dense(cursor, rows, columns, sink);
    if (content == Content::matrix || rows != columns) {
      return read_sparse(path, index_bytes, cursor, {rows, columns}, entries, sink);
    }
    cursor.skip_integers(rows + entries + entries * (8 / index_bytes));
  }
}

}  // namespace tricycle::detail
