#include "solver/tree/wide_inverse.hpp"

namespace tricycle::detail {

void WideInverse::shape(const FrontLayout& layout, int rank, int spare, int sides) {
  tops_.assign(1, spare);
  for (int block = 0; block < layout.blocks(); ++block)
    tops_.push_back(tops_.back() + (layout.owner(block) == rank ? layout.columns(block) : 0));
  order_ = layout.ring.holds(rank) ? layout.order() : 0;
  sides_ = sides;
  // Products read whole vectors, from any row on.
  stride_ = FrontInverse::stride_for(bottom() + kMostLanes);
}

FrontInverse WideInverse::from(int row, int column) const {
  const auto side = [&](int index) {
    return Strided<double>{storage_ + index * side_size(), stride_}.from(row, column);
  };
  return {{side(0), side(sides_ - 1)}};
}

}  // namespace tricycle::detail
