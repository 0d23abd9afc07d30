// The elimination of one small front, written out as lists of operations on its nonzeros.
//
// A front of a KKT matrix is mostly zeros, and a 2x2 pivot with a zero on its diagonal keeps many
// of them. With columns p and q below the pivot,
//
//     | a b |^-1   | e f |        the update is   e p p^T + f (p q^T + q p^T) + g q q^T,
//     | b c |    = | f g |,
//
// where c = 0 makes e = 0, and a = 0 makes g = 0. A plan follows the pattern through the pivots in
// their planned order, and gives a slot to each entry that is ever nonzero:
//
//     | -e -f -g | p | q |   | -1/d | column |   ...   | Schur complement | zero |
//         a 2x2 pivot            a 1x1 pivot
//
// Updating, and substituting forward and backward, are then all lists of one operation,
// x[to] -= u[left] * v[right], with no branch on the data. Fronts with the same pattern share a
// plan.
#pragma once

#include <array>
#include <bit>
#include <cstdint>
#include <span>
#include <vector>

#include "core/stage_pattern.hpp"
#include "kernels/front_cost.hpp"

namespace tricycle::detail {

/// Which entries of a symmetric front may be nonzero, and which of its pivots are pairs.
class FrontPattern {
 public:
  /// Starts again with no entries. `starts_pair` has a mark for each pivot.
  void reset(int order, std::span<const char> starts_pair);
  void add(int row, int column) {
    const auto [low, high] = std::minmax(row, column);
    words_[low * stride_ + high / 64] |= std::uint64_t{1} << (high % 64);
  }
  [[nodiscard]] std::uint64_t hash() const;
  bool operator==(const FrontPattern&) const = default;

 private:
  friend class FrontPlan;
  [[nodiscard]] bool has(int row, int column) const {
    return (words_[column * stride_ + row / 64] >> (row % 64) & 1) != 0;
  }
  [[nodiscard]] bool starts_pair(int pivot) const { return has(pivot, order_); }

  int order_ = 0;
  int pivots_ = 0;
  int stride_ = 0;
  /// The columns of the lower triangle as bits, and then one more column for the pairs.
  std::vector<std::uint64_t> words_;
};

class FrontPlan {
 public:
  using Slot = std::uint16_t;
  /// Its numbers are multiplied by the width of a SIMD vector, which makes them offsets in a batch.
  struct Operation {
    Slot to, left, right;
    Slot unused = 0;  ///< With this it is one word, which takes one load.
  };
  struct Step {
    Slot slot;  ///< Where the pivot's slots begin.
    Slot rows;  ///< That are in either of its columns.
    Slot is_pair;
    Slot updates;
  };
  /// The slots of one row in the two columns of a step; the zero slot where it is not in one.
  struct Row {
    Slot first, second;
  };
  /// So that a slot times the number of lanes is still a Slot.
  static constexpr int kMostSlots = 8000;

  /// Finds the fill and the size.
  explicit FrontPlan(const FrontPattern& pattern);
  /// Calls visit(row, column) for each entry of the Schur complement, in the order of their slots.
  /// Rows count from the rest.
  template <class Visit>
  void for_each_left(Visit visit) const {
    for (int column = pivots; column < order; ++column) {
      for (int word = column / 64; word < filled_.stride_; ++word) {
        for (std::uint64_t bits = filled_.words_[column * filled_.stride_ + word]; bits != 0;
             bits &= bits - 1)
          visit(64 * word + std::countr_zero(bits) - pivots, column - pivots);
      }
    }
  }
  /// Fills `left`. Most plans of an irregular matrix are never run, and need no such list.
  void list_left();
  /// Writes out the operations, and fills `left`. The plan must fit.
  void compile();

  [[nodiscard]] const FrontPattern& pattern() const { return given_; }
  [[nodiscard]] bool fits() const { return slots() <= kMostSlots; }
  [[nodiscard]] int slots() const { return factor_slots + left_size_ + 1; }
  [[nodiscard]] int slot(int row, int column) const { return slot_of_[row * order + column]; }
  [[nodiscard]] PlanSize size() const;

  int order, pivots;
  int factor_slots = 0;
  /// The entries that for_each_left visits.
  std::vector<Position> left;

  std::vector<Step> steps;
  std::vector<Row> rows;
  /// slots[to] -= l[left] * slots[right], where l[2 k] and l[2 k + 1] are row k of the step's two
  /// columns times the inverse of the pivot.
  std::vector<Operation> updates;
  /// y[to] -= slots[left] * y[right]. Items from `order` on start at zero. Forward, they become
  /// D^-1 times the first `pivots` items; backward, they become the solution there.
  std::vector<Operation> forward, backward;

 private:
  /// A row below a pivot, and which of the pivot's columns have an entry there.
  struct Member {
    int row;
    bool in_first, in_second;
  };
  template <class Visit>
  void for_each_step(Visit visit);
  void fill_in(int pivot, bool is_pair);
  void number_slots();
  void list_updates(int pivot, bool is_pair);
  void list_substitutions();

  FrontPattern given_, filled_;
  int left_size_ = 0;
  double update_count_ = 0;
  std::vector<Slot> slot_of_;
  std::vector<Member> members_;
};

}  // namespace tricycle::detail
