// The frontal method: rows are eliminated in the order they have, by a chain of fronts. A row joins
// the front when its first neighbour is eliminated, and stays until its own turn. The factors then
// fill the envelope of the matrix, which for a chain in the order of its stages is about one block
// wide.
//
// Any two rows can be made to meet in a front, without an entry between them.
#pragma once

#include <span>
#include <vector>

#include "analysis/analysis.hpp"

namespace tricycle::detail {

class Envelope {
 public:
  /// The kept rows are not eliminated. The others go from the first on or, if `backward`, from the
  /// last.
  Envelope(const LocalPattern& pattern, std::span<const char> kept, bool backward);

  /// Widens it as an entry between two rows would.
  void join(int row, int other) {
    entry_turns_[row] = std::min(entry_turns_[row], turns_[other]);
    entry_turns_[other] = std::min(entry_turns_[other], turns_[row]);
  }
  /// The entries of L within it.
  [[nodiscard]] double entries() const;
  [[nodiscard]] Analysis analysis() const;

 private:
  /// Adds the fronts and their rows, and returns the front of each turn.
  std::vector<int> add_fronts(Analysis& analysis) const;
  void add_entries(const std::vector<int>& front_of_turn, AssemblyTree& tree) const;

  LocalPattern pattern_;
  /// The rows in the order of elimination, and then the kept ones.
  std::vector<int> order_;
  int pivots_ = 0;
  /// For each row: its place in that order, and the turn at which it enters the front.
  std::vector<int> turns_, entry_turns_;
};

}  // namespace tricycle::detail
