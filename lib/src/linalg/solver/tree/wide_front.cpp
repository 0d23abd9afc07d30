#include "solver/tree/wide_front.hpp"

#include "kernels/simd.hpp"

namespace tricycle::detail {

int WideFront::padded_columns(int index) const {
  return padded(layout_.columns(index), kMostLanes);
}

void WideFront::reset(const FrontLayout& layout, int halves, int rank, RawVector<double>& storage) {
  layout_ = layout;
  halves_ = halves;
  blocks_.assign(layout.blocks(), {nullptr, 0});
  std::size_t size = 0;
  for (int b = 0; b < layout.blocks(); ++b) {
    if (layout.owner(b) != rank) continue;
    // With an odd number of cache lines in a column, a row is spread over all the cache's sets.
    blocks_[b].stride = padded(layout.order() - layout.start(b), kMostLanes) | kMostLanes;
    size += blocks_[b].stride * halves * padded_columns(b);
  }
  double* next = room_for(storage, size);
  std::fill_n(next, size, 0.0);
  for (int b = 0; b < layout.blocks(); ++b) {
    blocks_[b].data = next;
    next += blocks_[b].stride * halves * padded_columns(b);
  }
}

}  // namespace tricycle::detail
