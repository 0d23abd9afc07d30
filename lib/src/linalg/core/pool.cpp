#include "core/pool.hpp"

#include <functional>
#include <utility>

namespace tricycle::detail {

/// The last line is never lent, since kernels read whole vectors past the end of a buffer.
void Pool::Region::free_all() {
  gaps.assign(1, {numbers.data(), numbers.data() + numbers.size() - kLine});
}

void Pool::reset() {
  for (Shelf& shelf : shelves_) {
    if (shelf.idle.size() == shelf.buffers.size()) continue;
    shelf.idle.clear();
    for (RawVector<double>& buffer : shelf.buffers) shelf.idle.push_back(buffer.data());
  }
  for (Region& region : regions_) region.free_all();
}

double* Pool::take_large(std::size_t size) {
  std::size_t total = 0;
  for (auto& [numbers, gaps] : regions_) {
    total += numbers.size();
    const auto gap = std::ranges::find_if(
        gaps, [&](Gap g) { return std::cmp_greater_equal(g.last - g.first, size); });
    if (gap == gaps.end()) continue;
    double* buffer = std::exchange(gap->first, gap->first + size);
    if (gap->first == gap->last) gaps.erase(gap);
    return buffer;
  }
  Region region;
  region.numbers.resize(whole_lines(std::max({2 * size, total, expected_})) + kLine);
  region.free_all();
  region.gaps[0].first += size;
  return regions_.emplace_back(std::move(region)).numbers.data();
}

void Pool::add_gap(Gap gap) {
  std::vector<Gap>& gaps = std::ranges::find_if(regions_, [&](const Region& region) {
                             const double* start = region.numbers.data();
                             return !std::less<>()(gap.first, start) &&
                                    std::less<>()(gap.first, start + region.numbers.size());
                           })->gaps;
  auto next = std::ranges::upper_bound(gaps, gap.first, {}, &Gap::first);
  if (next != gaps.end() && next->first == gap.last) {
    gap.last = next->last;
    next = gaps.erase(next);
  }
  if (next != gaps.begin() && std::prev(next)->last == gap.first) {
    std::prev(next)->last = gap.last;
  } else {
    gaps.insert(next, gap);
  }
}

}  // namespace tricycle::detail
