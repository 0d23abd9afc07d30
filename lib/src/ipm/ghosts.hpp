#pragma once

#include <span>
#include <vector>

#include "core/route.hpp"

namespace tricycle::detail {

/// Local copies of items that other ranks own. Items may be appended to the vectors freely.
/// Everything but the accessor is collective.
class Ghosts {
 public:
  struct Copy {
    int item;  ///< Here.
    int rank;
    int original;  ///< There.
  };

  Ghosts() = default;
  Ghosts(const Communicator& comm, std::span<const Copy> copies);

  [[nodiscard]] const std::vector<int>& items() const { return items_; }

  /// Copies the owners' values to the ghosts.
  void fill(std::span<double> values) const;
  /// Adds the ghosts to their originals, or takes the largest, and zeroes the ghosts.
  void sum(std::span<double> values) const { fold(values, false); }
  void max(std::span<double> values) const { fold(values, true); }

 private:
  void fold(std::span<double> values, bool largest) const;

  Route route_;
  std::vector<int> items_;
  std::vector<int> originals_;
  mutable std::vector<double> here_, there_, buffer_;
};

}  // namespace tricycle::detail
