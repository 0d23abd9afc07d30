// Asking for memory before it is needed. A processor follows one long stream by itself, but not
// four short columns side by side, and it fetches nothing while a kernel works within the cache.
#pragma once

#include <algorithm>
#include <cstddef>

#include "kernels/simd.hpp"

namespace tricycle::detail {

/// Runs ahead of a loop that uses an array from end to end, though not quite in order.
class Lookahead {
 public:
  /// In numbers. This far ahead, a line has arrived before it is used.
  static constexpr std::ptrdiff_t kDistance = 512;

  explicit Lookahead(const double* start) : next_(start) {}
  /// Asks for the next kTile by kTile numbers, or for as many before.
  void forward() {
    ask();
    next_ += kTile * kTile;
  }
  void backward() {
    next_ -= kTile * kTile;
    ask();
  }

 private:
  void ask() const {
    for (int i = 0; i < kTile * kTile; i += kMostLanes) __builtin_prefetch(next_ + i, 0, 2);
  }

  const double* next_;
};

/// Two arrays that will be needed after a long computation, which asks for a little at each step.
class ComingArrays {
 public:
  /// Only this many numbers of each are asked for. More would push the computation out of the
  /// cache.
  static constexpr std::size_t kMost = 500000;

  void set(int which, const double* start, std::size_t size) {
    next_[which] = start;
    left_[which] = static_cast<int>(std::min(size, kMost));
  }
  void step() {
    constexpr int kEachStep = 8 * kMostLanes;
    const int which = left_[1] > 0 ? 1 : 0;
    if (left_[which] <= 0) return;
    for (int i = 0; i < kEachStep; i += kMostLanes) __builtin_prefetch(next_[which] + i, 0, 2);
    next_[which] += kEachStep;
    left_[which] -= kEachStep;
  }

 private:
  const double* next_[2] = {};
  int left_[2] = {};
};

}  // namespace tricycle::detail
