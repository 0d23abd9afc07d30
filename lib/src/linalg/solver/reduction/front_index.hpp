#pragma once

#include <array>
#include <span>
#include <vector>

#include "solver/reduction/element.hpp"

namespace tricycle::detail {

/// Lays out the front of a step from the variables of its two inputs. The candidates come first:
/// the delayed rows, the block itself, and in a closing step everything else too.
class FrontIndex {
 public:
  static constexpr int kNoBlock = -3;

  /// With kNoBlock nothing is a candidate.
  void build(const std::array<std::span<const Variable>, 2>& inputs, int block, bool closing);

  [[nodiscard]] const std::vector<Variable>& variables() const { return variables_; }
  [[nodiscard]] int candidates() const { return candidates_; }
  /// The row of each variable of an input.
  [[nodiscard]] const std::vector<int>& places(int side) const { return places_[side]; }
  /// The row of each key of the block.
  [[nodiscard]] const int* place_of_key() const { return in_block_.data(); }

 private:
  int append(const Variable& variable);
  int unite(const Variable& variable, std::vector<int>& place_of_key);

  std::vector<Variable> variables_;
  std::array<std::vector<int>, 2> places_;
  std::vector<int> in_block_;
  std::vector<int> in_border_;
  int candidates_ = 0;
};

}  // namespace tricycle::detail
