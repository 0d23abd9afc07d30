#pragma once

#include <vector>

#include "kernels/front_inverse.hpp"
#include "solver/tree/front_layout.hpp"

namespace tricycle::detail {

/// What one rank holds of the inverse on a wide front: whole rows of Z, and of Z^T unless that is
/// the same (kernels/front_inverse.hpp). They are the rows that have the numbers of its columns in
/// the layout, and lie one under another.
///
/// The rows that a panel carries on belong to the panel's owner for a while. It keeps them just
/// above its rows of the later blocks, in the place of earlier blocks that are not yet known.
class WideInverse {
 public:
  /// `spare` rows are added above the first block. The values are not set.
  void shape(const FrontLayout& layout, int rank, int spare, int sides);
  /// How many numbers it needs, and where they are.
  [[nodiscard]] std::size_t size() const { return sides_ * side_size(); }
  void place_at(double* storage) { storage_ = storage; }

  [[nodiscard]] int sides() const { return sides_; }
  /// The first of the rows that this rank has of a block and of all later ones, and their end.
  [[nodiscard]] int top(int block) const { return tops_[block]; }
  [[nodiscard]] int bottom() const { return tops_.back(); }
  /// Everything from one of this rank's rows and a column of the front on.
  [[nodiscard]] FrontInverse from(int row, int column) const;

 private:
  [[nodiscard]] std::size_t side_size() const { return std::size_t{1} * stride_ * order_; }

  std::vector<int> tops_;
  int order_ = 0, stride_ = 0, sides_ = 1;
  double* storage_ = nullptr;
};

}  // namespace tricycle::detail
