// Counting and offsets. What one rank holds is indexed by int, the whole matrix by Index.
#pragma once

#include <algorithm>
#include <limits>
#include <span>
#include <vector>

#include "tricycle/error.hpp"
#include "tricycle/triplets.hpp"

namespace tricycle::detail {

template <class Container>
int count(const Container& items) {
  return static_cast<int>(items.size());
}

/// `size` as an int, or an InputError if it does not fit.
inline int local_size(Index size) {
  if (size > std::numeric_limits<int>::max()) {
    throw InputError("one rank would hold more than 2^31 - 1 rows or entries; use more ranks");
  }
  return static_cast<int>(size);
}

/// 0, c0, c0 + c1, ...: one more element than `counts`.
template <class T, class Container>
std::vector<T> offsets(const Container& counts) {
  std::vector<T> starts(counts.size() + 1, 0);
  for (std::size_t i = 0; i < counts.size(); ++i) starts[i + 1] = starts[i] + counts[i];
  return starts;
}

/// The i with starts[i] <= item < starts[i + 1].
template <class T>
int interval_of(const std::vector<T>& starts, Index item) {
  return static_cast<int>(std::upper_bound(starts.begin(), starts.end(), item) - starts.begin()) -
         1;
}

template <class T>
void sort_unique(std::vector<T>& items) {
  std::sort(items.begin(), items.end());
  items.erase(std::unique(items.begin(), items.end()), items.end());
}

/// The place of `item` in an ascending list that holds it.
template <class Container, class T>
int place_in(const Container& sorted, const T& item) {
  return static_cast<int>(std::lower_bound(sorted.begin(), sorted.end(), item) - sorted.begin());
}

/// Items 0, 1, ... grouped by a key in [0, groups), in their original order within a group.
struct Buckets {
  std::vector<int> starts;
  std::vector<int> items;

  Buckets() = default;
  template <class KeyOf>
  Buckets(int groups, int size, KeyOf key_of) : starts(groups + 2, 0), items(size) {
    for (int i = 0; i < size; ++i) ++starts[key_of(i) + 2];
    for (int g = 0; g < groups; ++g) starts[g + 2] += starts[g + 1];
    for (int i = 0; i < size; ++i) items[starts[key_of(i) + 1]++] = i;
    starts.pop_back();
  }
  [[nodiscard]] std::span<const int> operator[](int group) const {
    return {items.data() + starts[group], items.data() + starts[group + 1]};
  }
};

}  // namespace tricycle::detail
