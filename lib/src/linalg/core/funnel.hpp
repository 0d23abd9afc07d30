// Brings numbers that many ranks hold for the same keys together on rank 0, and back. They travel
// along a tree and are combined at every rank that they pass, so no rank handles more than kFan
// messages a level:
//
//     0  1  2  3    4  5  6  7    8  9 ...
//     0 <-------    4 <-------    8 <-----      level 1
//     0 <-------------------------------        level 2
#pragma once

#include <span>
#include <vector>

#include "core/route.hpp"

namespace tricycle::detail {

class Funnel {
 public:
  static constexpr int kFan = 4;

  /// One that carries nothing, and needs no communication.
  Funnel() = default;
  /// Collective. `keys` has the key of each of this rank's numbers, and may repeat.
  Funnel(const Communicator& comm, std::vector<Index> keys);

  /// On rank 0, all the distinct keys, ascending. Empty elsewhere.
  [[nodiscard]] const std::vector<Index>& keys() const { return keys_; }
  /// This rank's numbers, in the order in which their keys were given.
  [[nodiscard]] std::span<double> given() const { return given_; }
  /// One number for each of keys().
  [[nodiscard]] std::span<double> combined() const { return before(count(levels_)); }

  /// Collective. Sets combined() to the sums of what was given for each key, or to the largest.
  void gather(bool largest = false) const;
  /// Collective. Sets each given number to the combined one of its key.
  void scatter() const;

 private:
  struct Level {
    Route route;
    std::vector<int> places;  ///< Of each arrival, among the merged numbers.
    std::vector<double> arrived, merged;
  };

  /// The numbers that enter a level.
  [[nodiscard]] std::span<double> before(int level) const {
    return level == 0 ? given_ : levels_[level - 1].merged;
  }

  std::vector<Index> keys_;
  mutable std::vector<Level> levels_;
  mutable std::vector<double> given_, buffer_;
};

}  // namespace tricycle::detail
