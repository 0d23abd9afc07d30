#include "kernels/schedule_cache.hpp"

#include <bit>

namespace tricycle::detail {
namespace {

constexpr int kMostSchedules = 4;
/// Making a schedule costs about what it saves in this many factorizations.
constexpr int kWorthASchedule = 6;

}  // namespace

ScheduleCache::ScheduleCache(const AssemblyTree& tree, LaneSchedule::Use use, ThreadPool& threads)
    : tree_(tree), use_(use), threads_(threads) {}

void ScheduleCache::find_zeros(std::span<const double> diagonal) {
  zeros_.resize((diagonal.size() + 63) / 64);
  if (use_ == LaneSchedule::Use::never) return;
  threads_.split(std::ssize(zeros_), kLeastInPass / 64, [&](std::size_t first, std::size_t last) {
    for (std::size_t word = first; word < last; ++word) {
      std::uint64_t bits = 0;
      for (std::size_t row = std::min(diagonal.size(), 64 * word + 64); row-- > 64 * word;) {
        bits = 2 * bits + (std::bit_cast<std::uint64_t>(diagonal[row]) << 1 == 0 ? 1 : 0);
      }
      zeros_[word] = bits;
    }
  });
}

const LaneSchedule& ScheduleCache::for_diagonal(std::span<const double> diagonal) {
  find_zeros(diagonal);
  const Entry* best = nullptr;
  std::size_t fewest_missed = 0;
  for (const Entry& entry : entries_) {
    bool serves = true;
    std::size_t missed = 0;
    for (std::size_t word = 0; word < zeros_.size() && serves; ++word) {
      serves = (entry.zeros[word] & ~zeros_[word]) == 0;
      if (zeros_[word] != entry.zeros[word])
        missed += std::popcount(zeros_[word] & ~entry.zeros[word]);
    }
    if (!serves || (best != nullptr && missed >= fewest_missed)) continue;
    best = &entry;
    fewest_missed = missed;
  }

  const bool last = size() + 1 >= kMostSchedules;
  if (best != nullptr) {
    const bool loose = 10 * fewest_missed > diagonal.size();
    if (last || !loose || ++loose_fits_ < kWorthASchedule) return best->schedule;
  }
  loose_fits_ = 0;
  if (last) std::ranges::fill(zeros_, 0);
  return entries_
      .emplace_back(Entry{zeros_, schedule_lanes(tree_, use_, zeros_, threads_.threads())})
      .schedule;
}

}  // namespace tricycle::detail
