#include "kernels/front.hpp"

#include <algorithm>

#include "kernels/simd.hpp"

namespace tricycle::detail {

DensePiece DensePiece::pack(double* target) const {
  for (int j = 0; j < order; ++j) {
    const int top = symmetric ? j : 0;
    std::copy(column(j) + top, column(j) + order, target + std::ptrdiff_t{j} * order + top);
  }
  return {target, order, order, symmetric};
}

Front::Front() : width_(std::max(simd_width(), kTile)) {}

int Front::stride_for(int order) const {
  const int stride = padded(order, width_);
  // With a stride that is a multiple of a large power of two, a row falls into few cache sets.
  return stride % 64 == 0 ? stride + kMostLanes : stride;
}

std::size_t Front::size_for(int order) const {
  return static_cast<std::size_t>(order) * stride_for(order);
}

void Front::take_storage(int order, bool symmetric, double* storage) {
  order_ = columns_ = order;
  symmetric_ = symmetric;
  stride_ = stride_for(order);
  data_ = storage != nullptr ? storage : room_for(own_, size_for(order));
}

void Front::reset(int order, bool symmetric, double* storage) {
  take_storage(order, symmetric, storage);
  set_to_zero();
}

void Front::make_thin(int order, int columns, bool symmetric, double* storage) {
  take_storage(order, symmetric, storage);
  columns_ = columns;
}

void Front::add(const SparsePiece& piece, const int* places) {
  double* data = data_;
  const std::ptrdiff_t stride = stride_;
  const int entries = count(piece.positions);
  if (symmetric_) {
    for (int e = 0; e < entries; ++e) {
      const int i = places[piece.positions[e].row];
      const int j = places[piece.positions[e].column];
      data[std::max(i, j) + std::min(i, j) * stride] += piece.values[e];
    }
    return;
  }
  for (int e = 0; e < entries; ++e) {
    const int i = places[piece.positions[e].row];
    const int j = places[piece.positions[e].column];
    data[i + j * stride] += piece.values[e];
    if (piece.symmetric && i != j) data[j + i * stride] += piece.values[e];
  }
}

}  // namespace tricycle::detail
