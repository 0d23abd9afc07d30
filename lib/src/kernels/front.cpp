#include "kernels/front.hpp"

#include <algorithm>

#include "kernels/simd.hpp"

namespace tricycle::detail {
namespace {

/// Up to this order, simple loops over everything beat loops that skip what is not needed.
constexpr int kSmall = 24;

}  // namespace

DensePiece DensePiece::pack(double* target) const {
  for (int j = 0; j < order; ++j) {
    const int top = symmetric ? j : 0;
    std::copy(column(j) + top, column(j) + order, target + std::ptrdiff_t{j} * order + top);
  }
  return {target, order, order, symmetric};
}

Front::Front() : width_(simd_width()) {}

int Front::stride_for(int order) const {
  const int stride = padded(order, width_);
  // With a stride that is a multiple of a large power of two, a row falls into few cache sets.
  return stride % 64 == 0 ? stride + kMostLanes : stride;
}

std::size_t Front::size_for(int order) const {
  return static_cast<std::size_t>(order) * stride_for(order);
}

void Front::reset(int order, bool symmetric, double* storage) {
  order_ = order;
  symmetric_ = symmetric;
  stride_ = stride_for(order);
  const std::size_t size = size_for(order);
  data_ = storage != nullptr ? storage : room_for(own_, size);
  if (order <= 2 * kSmall || !symmetric) {
    std::fill_n(data_, size, 0.0);
    return;
  }
  for (int j = 0; j < order; ++j) std::fill(column(j) + (j & -kMostLanes), column(j + 1), 0.0);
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

void Front::add(const DensePiece& piece, const int* places) {
  if (symmetric_ && piece.order > kSmall) {
    add_ascending(piece, places);
    return;
  }
  double* data = data_;
  const std::ptrdiff_t stride = stride_;
  for (int j = 0; j < piece.order; ++j) {
    const double* source = piece.column(j);
    const int to = places[j];
    if (symmetric_) {
      for (int i = j; i < piece.order; ++i) {
        data[std::max(places[i], to) + std::min(places[i], to) * stride] += source[i];
      }
      continue;
    }
    for (int i = piece.symmetric ? j : 0; i < piece.order; ++i) {
      data[places[i] + to * stride] += source[i];
      if (piece.symmetric && i != j) data[to + places[i] * stride] += source[i];
    }
  }
}

/// Splits the places into runs of consecutive rows. A run lies wholly on one side of any diagonal
/// entry outside it, so it is added either down a column, which vectorizes, or along a row.
void Front::add_ascending(const DensePiece& piece, const int* places) {
  const int order = piece.order;
  int* run_end = room_for(run_ends_, order);
  int runs = 0;
  for (int i = order - 1; i >= 0; --i) {
    const bool continues = i + 1 < order && places[i + 1] == places[i] + 1;
    run_end[i] = continues ? run_end[i + 1] : i + 1;
    runs += continues ? 0 : 1;
  }
  constexpr int kShortRun = 6;
  const bool scattered = runs * kShortRun > order && std::is_sorted(places, places + order);

  for (int j = 0; j < order; ++j) {
    const double* __restrict source = piece.column(j);
    const int to = places[j];
    if (scattered) {
      double* __restrict target = column(to);
      for (int i = j; i < order; ++i) target[places[i]] += source[i];
      continue;
    }
    for (int first = j; first < order; first = run_end[first]) {
      const int length = run_end[first] - first;
      if (places[first] >= to) {
        double* __restrict target = column(to) + places[first];
        for (int i = 0; i < length; ++i) target[i] += source[first + i];
      } else {
        for (int i = 0; i < length; ++i) column(places[first] + i)[to] += source[first + i];
      }
    }
  }
}

}  // namespace tricycle::detail
