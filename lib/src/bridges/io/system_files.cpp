#include "io/system_files.hpp"

#include <algorithm>
#include <cmath>
#include <filesystem>
#include <functional>

#include "core/sizes.hpp"
#include "core/text.hpp"
#include "io/entry_sink.hpp"
#include "io/line_reader.hpp"
#include "io/mirror_pairs.hpp"
#include "io/relay.hpp"
#include "io/table_reader.hpp"

namespace tricycle::detail {
namespace {

/// Memory follows the sizes in a header only as far as the entries bear them out, plus this.
constexpr Index kFreeRows = 1 << 20;
constexpr Index kMostColumns = 1 << 16;

/// Collective. Rank 0 reads the file, and the sinks of all ranks get its entries.
void relay_entries(const Communicator& readers, const std::string& path, Content content,
                   EntrySink& sink) {
  if (readers.size() == 1) return read_entries(path, content, sink);
  struct Entry {
    Index row, column;
    double value;
  };
  struct Source final : EntrySink {
    std::function<void(Shape)> on_shape;
    std::function<void(const Entry&)> on_entry;
    void begin(const Shape& shape) override { on_shape(shape); }
    void add(Index row, Index column, double value) override { on_entry({row, column, value}); }
  } source;
  source.on_shape = [&](Shape shape) {
    readers.broadcast_in_place(std::span(&shape, 1), 0);
    sink.begin(shape);
  };
  if (readers.rank() != 0) source.on_shape({});
  relay<Entry>(
      readers,
      [&](const auto& give) {
        source.on_entry = give;
        read_entries(path, content, source);
      },
      [&](const Entry& entry) { sink.add(entry.row, entry.column, entry.value); });
}

class MatrixSink final : public EntrySink {
 public:
  MatrixSink(const std::string& path, int rank, int ranks)
      : path_(path), rank_(rank), ranks_(ranks) {}

  void begin(const Shape& shape) override {
    if (shape.rows != shape.columns) {
      throw InputError(
          concat(path_, ": the matrix is ", shape.rows, " by ", shape.columns, ", not square"));
    }
    if (shape.rows / ranks_ >= std::numeric_limits<int>::max()) {
      throw InputError(
          concat(path_, ": the order ", shape.rows, " is more than 2^31 - 1 rows a rank"));
    }
    dense_ = shape.dense;
    share_.rows = RowShare::of(shape.rows, rank_, ranks_);
    share_.triplets.local_rows = share_.rows.size();
    share_.triplets.symmetry = shape.symmetric ? Symmetry::symmetric : Symmetry::general;
  }

  void add(Index row, Index column, double value) override {
    ++entries_;
    if (dense_ && value == 0) return;
    below_ = below_ || row > column;
    above_ = above_ || row < column;
    // Going by either end in turn keeps the shares even where all constraints follow all variables.
    const Index end = (row + column) % 2 == 0 ? std::max(row, column) : std::min(row, column);
    if (share_.rows.holds(end)) share_.triplets.add(row, column, value);
  }

  MatrixShare finish() {
    if (share_.rows.order > 2 * entries_ + kFreeRows) {
      throw InputError(concat(path_, ": the matrix has ", share_.rows.order, " rows, which ",
                              entries_, " entries would leave nearly all empty"));
    }
    local_size(std::ssize(share_.triplets.values));
    if (share_.triplets.symmetry == Symmetry::symmetric && below_ && above_) {
      for_each_mirror_pair(share_.triplets, [&](Index row, Index column, auto lower, auto upper) {
        if (!lower || !upper) return true;
        throw InputError(concat(
            path_, ": the header says symmetric, but both triangles are there, as in entries (",
            row + 1, ", ", column + 1, ") and (", column + 1, ", ", row + 1,
            "); keep one triangle, or change the header to general"));
      });
    }
    return std::move(share_);
  }

 private:
  const std::string& path_;
  int rank_, ranks_;
  MatrixShare share_;
  Index entries_ = 0;
  bool dense_ = false;
  bool below_ = false;
  bool above_ = false;
};

class VectorSink final : public EntrySink {
 public:
  VectorSink(const std::string& path, const RowShare& rows) : path_(path), rows_(rows) {}

  void begin(const Shape& shape) override {
    shape_ = shape;
    // A single row of the right length can only be meant as the vector.
    transposed_ = shape.rows <= 1 && shape.columns == rows_.order && rows_.order > 1;
    if (shape.rows != 0 && !transposed_) require_length(shape.rows);
  }

  void add(Index row, Index column, double value) override {
    longest_ = std::max(longest_, row + 1);
    if (rows_.holds(row) || (transposed_ && rows_.holds(column))) kept_.add(row, column, value);
    if (shape_.symmetric && row != column && rows_.holds(column)) kept_.add(column, row, value);
  }

  Vectors finish() {
    if (transposed_ && longest_ <= 1) {
      kept_.rows.swap(kept_.columns);
      shape_.columns = 1;
    } else if (shape_.rows == 0) {
      require_length(longest_);
    }
    if (shape_.columns > kMostColumns) {
      throw InputError(concat(path_, ": ", shape_.columns, " columns are more than the limit of ",
                              kMostColumns));
    }
    Vectors vectors{static_cast<int>(shape_.columns),
                    std::vector<double>(shape_.columns * rows_.size(), 0)};
    for (std::size_t e = 0; e < kept_.values.size(); ++e) {
      if (!rows_.holds(kept_.rows[e])) continue;
      vectors.values[kept_.columns[e] * rows_.size() + kept_.rows[e] - rows_.first] +=
          kept_.values[e];
    }
    return vectors;
  }

 private:
  void require_length(Index length) const {
    if (length == rows_.order) return;
    throw InputError(concat(path_, ": it has ", length, " rows, but the matrix has ", rows_.order));
  }

  const std::string& path_;
  RowShare rows_;
  Shape shape_;
  bool transposed_ = false;
  Index longest_ = 0;
  Triplets kept_;
};

/// From a file that has a header, and so is read as a vector.
std::vector<int> read_stage_vector(const std::string& path, const RowShare& rows,
                                   const Communicator& readers) {
  const Vectors vectors = read_vectors(path, rows, readers);
  if (vectors.columns != 1) {
    throw InputError(
        concat(path, ": it has ", vectors.columns, " columns, where one of labels belongs"));
  }
  std::vector<int> labels;
  for (const double label : vectors.values) {
    if (label != std::floor(label) || label < kBorder || label > std::numeric_limits<int>::max()) {
      throw InputError(concat(
          path, ": the stage of row ", rows.first + count(labels) + 1, " is ", exact_text(label),
          ", which is neither -1 (the border) nor a whole number from 0 to 2^31 - 1"));
    }
    labels.push_back(static_cast<int>(label));
  }
  return labels;
}

template <class Visit>
void for_each_label(const std::string& path, Index order, Visit visit) {
  TableReader table(path);
  const LineReader& lines = table.lines();
  Index row = 0;
  while (table.next()) {
    for (std::size_t word = 0; word < lines.words().size(); ++word, ++row) {
      const Index label = lines.integer(word);
      if (label < kBorder || label > std::numeric_limits<int>::max()) {
        lines.fail(concat("stage ", label, " is neither -1 (the border) nor from 0 to 2^31 - 1"));
      }
      if (row == order) {
        lines.fail(concat("there are more labels than the ", order, " rows of the matrix"));
      }
      visit(static_cast<int>(label));
    }
  }
  if (row < order) {
    throw InputError(
        concat(path, ": it has ", row, " labels, but the matrix has ", order, " rows"));
  }
}

template <class Visit>
void for_each_name(const std::string& path, Visit visit) {
  for (LineReader lines(path); lines.next();) {
    const std::string_view line = lines.line();
    const std::size_t last = line.find_last_not_of(" \t\x1a");
    if (last != std::string_view::npos) visit(line.substr(0, last + 1));
  }
}

/// Gives each name as its letters and a line feed.
template <class Give>
void spell_names(const std::string& path_or_stub, Index order, Give give) {
  Index names = 0;
  const auto spell = [&](std::string_view name) {
    ++names;
    for (const char letter : name) give(letter);
    give('\n');
  };
  std::error_code ignored;
  const bool is_stub = !std::filesystem::exists(path_or_stub, ignored) &&
                       std::filesystem::exists(path_or_stub + ".col", ignored);
  for_each_name(is_stub ? path_or_stub + ".col" : path_or_stub, spell);
  if (is_stub) for_each_name(path_or_stub + ".row", spell);
  // The objective is named after the constraints.
  if (names == order || (is_stub && names == order + 1)) return;
  throw InputError(
      concat(path_or_stub, ": it has ", names, " names, but the matrix has ", order, " rows"));
}

}  // namespace

RowShare RowShare::of(Index order, int rank, int ranks) {
  const auto start = [&](Index r) { return r * (order / ranks) + std::min(r, order % ranks); };
  return {order, start(rank), start(rank + 1)};
}

MatrixShare read_matrix(const std::string& path, int rank, int ranks, const Communicator& readers) {
  MatrixSink sink(path, rank, ranks);
  relay_entries(readers, path, Content::matrix, sink);
  return sink.finish();
}

void drop_upper_triangle(Triplets& triplets) {
  Triplets lower;
  lower.local_rows = triplets.local_rows;
  for (std::size_t e = 0; e < triplets.values.size(); ++e) {
    if (triplets.rows[e] >= triplets.columns[e]) {
      lower.add(triplets.rows[e], triplets.columns[e], triplets.values[e]);
    }
  }
  triplets = std::move(lower);
}

Vectors read_vectors(const std::string& path, const RowShare& rows, const Communicator& readers) {
  VectorSink sink(path, rows);
  relay_entries(readers, path, Content::vectors, sink);
  return sink.finish();
}

std::vector<int> read_stages(const std::string& path, const RowShare& rows,
                             const Communicator& readers) {
  if (readers.any(readers.rank() == 0 && format_of(path) != Format::plain)) {
    return read_stage_vector(path, rows, readers);
  }
  std::vector<int> labels;
  Index row = 0;
  relay<int>(
      readers, [&](const auto& give) { for_each_label(path, rows.order, give); },
      [&](int label) {
        if (rows.holds(row++)) labels.push_back(label);
      });
  return labels;
}

std::vector<std::string> read_names(const std::string& path_or_stub, const RowShare& rows,
                                    const Communicator& readers) {
  std::vector<std::string> names(rows.size());
  Index row = 0;
  relay<char>(
      readers, [&](const auto& give) { spell_names(path_or_stub, rows.order, give); },
      [&](char letter) {
        if (letter == '\n') {
          ++row;
        } else if (rows.holds(row)) {
          names[row - rows.first] += letter;
        }
      });
  return names;
}

}  // namespace tricycle::detail
