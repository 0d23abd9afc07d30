#include "analysis/equation_order.hpp"

#include <cmath>
#include <utility>

namespace tricycle::detail {
namespace {

/// A diagonal entry counts as this many times its size, so that it gives way only to a clearly
/// better one.
constexpr double kDiagonalBonus = 16;

/// The entries that are not zero, among the rows and columns that are not kept, by row.
struct WeightedRows {
  struct Entry {
    int column;
    float cost;
  };
  std::vector<int> starts;
  std::vector<Entry> entries;

  WeightedRows(const LocalPattern& pattern, const double* values, std::span<const char> kept) {
    const int rows = pattern.rows;
    const auto at = [&](int v) {
      return v < rows ? Position{v, v} : pattern.off_diagonal[v - rows];
    };
    Buckets sorted(rows + 1, rows + count(pattern.off_diagonal), [&](int v) {
      const auto [row, column] = at(v);
      return values[v] == 0 || kept[row] != 0 || kept[column] != 0 ? rows : row;
    });
    starts = std::move(sorted.starts);
    entries.resize(starts[rows]);
    for (int e = 0; e < count(entries); ++e) {
      const int v = sorted.items[e];
      const double size = std::abs(values[v]) * (v < rows ? kDiagonalBonus : 1);
      entries[e] = {at(v).column, -std::log2(static_cast<float>(std::max(size, 1e-37)))};
    }
  }
  [[nodiscard]] std::span<const Entry> operator[](int row) const {
    return {entries.data() + starts[row], entries.data() + starts[row + 1]};
  }
};

bool is_nearly_symmetric(const LocalPattern& pattern) {
  constexpr double kMirroredShare = 0.95;
  const std::span<const Position> entries = pattern.off_diagonal;
  const Buckets by_lower(pattern.rows, count(entries),
                         [&](int e) { return std::min(entries[e].row, entries[e].column); });
  std::vector<int> seen(pattern.rows, -1);
  double mirrored = 0;
  for (int low = 0; low < pattern.rows; ++low) {
    for (const int e : by_lower[low])
      mirrored += std::exchange(seen[entries[e].row + entries[e].column - low], low) == low ? 2 : 0;
  }
  return mirrored >= kMirroredShare * count(entries);
}

/// The cheapest assignment of rows to columns, by Dijkstra's search from each row that has none.
/// The prices of the columns keep each row's own column the cheapest that it could have.
class CheapestAssignment {
 public:
  CheapestAssignment(const WeightedRows& rows, int order)
      : rows_(rows), column_of_(order, -1), own_cost_(order), columns_(order) {
    // Each column starts at the price that makes its best entry free.
    for (const auto [column, cost] : rows.entries)
      columns_[column].price = std::max(columns_[column].price, -double{cost});
    for (int row = 0; row < order; ++row) take_if_free(row);
    constexpr Index kScansForEachEntry = 100;
    budget_ = kScansForEachEntry * std::ssize(rows.entries);
    for (int row = 0; row < order; ++row) {
      if (column_of_[row] < 0 && !rows[row].empty()) search(row);
    }
  }

  /// A row that found no column takes the one at the start of its chain row -> column -> row.
  std::vector<int> permutation() && {
    for (int column = 0; column < count(columns_); ++column) {
      if (columns_[column].row >= 0) continue;
      int row = column;
      while (column_of_[row] >= 0) row = column_of_[row];
      column_of_[row] = column;
    }
    return std::move(column_of_);
  }

 private:
  struct Column {
    int row = -1;
    double price = -HUGE_VAL;
    /// The row whose search last reached it, or kHopeless; how far it was, and by which entry.
    int search = -1;
    double distance = 0;
    int from = 0;
    float cost = 0;
  };
  /// A column from which no free one can be reached, now or later.
  static constexpr int kHopeless = -2;

  void take_if_free(int row) {
    double least = HUGE_VAL;
    for (const auto [column, cost] : rows_[row])
      least = std::min(least, cost + columns_[column].price);
    for (const auto [column, cost] : rows_[row]) {
      if (columns_[column].row >= 0 || cost + columns_[column].price > least) continue;
      columns_[column].row = row;
      column_of_[row] = column;
      own_cost_[row] = cost;
      return;
    }
  }

  /// Goes on from a row whose own column is at distance `at`. No column counts as nearer than that.
  void scan(int start, int row, double at) {
    const bool first = row == start;
    const double base = first ? 0 : at - own_cost_[row] - columns_[column_of_[row]].price;
    budget_ -= count(rows_[row]);
    for (const auto [column, cost] : rows_[row]) {
      Column& state = columns_[column];
      const double distance = std::max(at, base + cost + state.price);
      if (distance >= shortest_ || state.search == kHopeless ||
          (state.search == start && state.distance <= distance))
        continue;
      state = {state.row, state.price, start, distance, row, cost};
      if (state.row < 0) {
        shortest_ = distance;
        end_ = column;
      } else {
        heap_.emplace_back(-distance, column);
        std::ranges::push_heap(heap_);
      }
    }
  }

  /// Once the budget is spent, the first free column that a search meets will do.
  void search(int start) {
    heap_.clear();
    settled_.clear();
    shortest_ = HUGE_VAL;
    end_ = -1;
    scan(start, start, 0);
    while (!heap_.empty() && -heap_.front().first < shortest_ && (end_ < 0 || budget_ > 0)) {
      std::ranges::pop_heap(heap_);
      const auto [minus_distance, column] = heap_.back();
      heap_.pop_back();
      if (columns_[column].distance != -minus_distance) continue;
      settled_.push_back(column);
      scan(start, columns_[column].row, -minus_distance);
    }
    for (const int column : settled_) {
      Column& state = columns_[column];
      if (end_ < 0) state.search = kHopeless;
      if (end_ >= 0) state.price += shortest_ - state.distance;
    }
    for (int column = end_; column >= 0;) {
      const int row = columns_[column].row = columns_[column].from;
      own_cost_[row] = columns_[column].cost;
      std::swap(column, column_of_[row]);
    }
  }

  const WeightedRows& rows_;
  std::vector<int> column_of_;
  std::vector<float> own_cost_;
  std::vector<Column> columns_;
  Index budget_ = 0;
  // Of the present search: the nearest free column so far, and those on the way.
  double shortest_ = 0;
  int end_ = -1;
  std::vector<std::pair<double, int>> heap_;
  std::vector<int> settled_;
};

}  // namespace

bool EquationOrder::is_strong(double diagonal) {
  return std::abs(diagonal) * kDiagonalBonus >= 1;
}

EquationOrder::EquationOrder(const LocalPattern& pattern, const double* values,
                             std::span<const char> kept) {
  bool strong = true;
  for (int row = 0; row < pattern.rows && strong; ++row)
    strong = kept[row] != 0 || is_strong(values[row]);
  if (strong || is_nearly_symmetric(pattern)) return;
  new_rows_ = CheapestAssignment(WeightedRows(pattern, values, kept), pattern.rows).permutation();
  if (std::ranges::is_sorted(new_rows_)) new_rows_ = {};
}

void EquationOrder::apply(double* x, int width, bool back, std::vector<double>& work) const {
  if (!moves_rows()) return;
  work.assign(x, x + new_rows_.size() * width);
  for (std::size_t row = 0; row < new_rows_.size(); ++row) {
    const std::size_t moved = new_rows_[row];
    for (int c = 0; c < width; ++c)
      x[(back ? row : moved) * width + c] = work[(back ? moved : row) * width + c];
  }
}

void EquationOrder::multiply_into(SignedLog& determinant) const {
  // A cycle of k rows is k - 1 exchanges.
  std::vector<char> seen(new_rows_.size(), 0);
  for (int start = 0; start < count(new_rows_); ++start) {
    if (seen[start] != 0) continue;
    for (int row = new_rows_[start]; row != start; row = new_rows_[row]) {
      seen[row] = 1;
      ++determinant.negatives;
    }
  }
}

MovedPattern::MovedPattern(const LocalPattern& given, const EquationOrder& order)
    : has_diagonal(given.rows, 0), sources(given.rows, 0) {
  off_diagonal.reserve(given.off_diagonal.size());
  const auto add = [&](int row, int column, int source) {
    if (row == column) {
      has_diagonal[row] = 1;
      sources[row] = source;
    } else {
      off_diagonal.push_back({row, column});
      sources.push_back(source);
    }
  };
  for (int row = 0; row < given.rows; ++row) {
    if (given.has_diagonal[row] != 0) add(order.new_row(row), row, row);
  }
  int source = given.rows;
  for (const auto [row, column] : given.off_diagonal) add(order.new_row(row), column, source++);
}

}  // namespace tricycle::detail
