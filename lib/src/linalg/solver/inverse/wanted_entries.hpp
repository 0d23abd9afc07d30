// Which rank finds each wanted entry of the inverse, and between which of its slots.
//
// An entry goes where the matrix would hold it: to the earlier of its two stages, which knows the
// other row as a ghost. In a divided matrix it goes to a rank that has one of its rows and a ghost
// of the other. Callers mostly list their entries along columns, rows or diagonals, so the list is
// kept and sent as such lines, and the work for each entry is small.
#pragma once

#include <cstdint>
#include <optional>
#include <span>
#include <vector>

#include "core/route.hpp"
#include "solver/scaled_system.hpp"

namespace tricycle::detail {

/// The entries (row + k row_step, column + k column_step), for k below `length`. A step is 0 or 1.
template <class Number>
struct EntryLine {
  Number row, column;
  int length;
  std::int8_t row_step, column_step;

  /// The part that begins with entry k.
  [[nodiscard]] EntryLine from(int k, int part_length) const {
    return {row + k * row_step, column + k * column_step, part_length, row_step, column_step};
  }
  bool operator==(const EntryLine&) const = default;
};

/// Not collective. A caller's list as lines. Throws InputError if an entry is outside the matrix.
void list_as_lines(std::span<const Index> rows, std::span<const Index> columns, Index order,
                   std::vector<EntryLine<Index>>& lines);

/// Collective. The stage of each of the caller's rows, or kBorder.
std::vector<int> stages_of(const StagedMatrix& whole);

class WantedEntries {
 public:
  /// Collective. `lines` are in the caller's numbers, and `stages` are those of the caller's own
  /// rows; `system` may have others. Throws InputError if an entry joins `stages` that are not
  /// neighbours.
  WantedEntries(std::span<const EntryLine<Index>> lines, std::span<const int> stages,
                const ScaledSystem& system);

  /// Whether each entry that came to this rank has slots here for both its ends.
  [[nodiscard]] bool have_slots() const { return have_slots_; }
  /// Those entries, by their slots.
  [[nodiscard]] const std::vector<EntryLine<int>>& lines() const { return lines_; }
  [[nodiscard]] std::size_t size() const { return size_; }
  /// Collective. Takes a value for each of them, and returns those that this rank asked for.
  [[nodiscard]] std::vector<double> send_back(std::vector<double> values) const;

 private:
  std::vector<EntryLine<int>> lines_;
  std::size_t size_ = 0;
  bool have_slots_ = true;
  /// Of the single entries. It is not made if none leaves its rank.
  std::optional<Route> route_;
};

}  // namespace tricycle::detail
