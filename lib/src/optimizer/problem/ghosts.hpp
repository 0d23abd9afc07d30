#pragma once

#include <span>
#include <vector>

#include "core/funnel.hpp"

namespace tricycle::detail {

/// Local copies of items that other ranks own. Items may be appended to the vectors freely.
/// Everything is collective.
class Ghosts {
 public:
  struct Copy {
    int item;  ///< Here.
    int rank;
    int original;  ///< There.
  };

  Ghosts() = default;
  Ghosts(const Communicator& comm, std::span<const Copy> copies);

  /// Copies the owners' values to the ghosts.
  void fill(std::span<double> values) const;
  /// Adds the ghosts to their originals, or takes the largest, and zeroes the ghosts.
  void sum(std::span<double> values) const { fold(values, false); }
  void max(std::span<double> values) const { fold(values, true); }

 private:
  void fold(std::span<double> values, bool largest) const;

  /// False if it was made without a communicator. It then does nothing, and threads may share it.
  bool connected_ = false;
  Route route_;
  /// Rank 0 owns the border, of which every rank has copies. On many ranks they go this way.
  Funnel funnel_;
  /// First those of the route, then those of the funnel.
  std::vector<int> items_;
  std::vector<int> originals_;
  mutable std::vector<double> here_, there_, buffer_;
};

}  // namespace tricycle::detail
