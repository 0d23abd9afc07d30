#pragma once

#include <cstdint>
#include <deque>
#include <vector>

#include "core/thread_pool.hpp"
#include "kernels/lane_schedule.hpp"

namespace tricycle::detail {

/// The schedules of one tree, for the few sets of zeros that its diagonal has. An interior point
/// method switches a shift on and off, on the variables or on the constraints, and a plan that
/// knows the zeros does a fraction of the work. At most four are made; the last one counts on no
/// zero.
class ScheduleCache {
 public:
  ScheduleCache(const AssemblyTree& tree, LaneSchedule::Use use, ThreadPool& threads);

  /// The cheapest schedule that serves a matrix with this diagonal. It stays valid.
  const LaneSchedule& for_diagonal(std::span<const double> diagonal);
  /// How many schedules have been made.
  [[nodiscard]] int size() const { return count(entries_); }

 private:
  struct Entry {
    std::vector<std::uint64_t> zeros;
    LaneSchedule schedule;
  };

  void find_zeros(std::span<const double> diagonal);

  const AssemblyTree& tree_;
  LaneSchedule::Use use_;
  ThreadPool& threads_;
  std::deque<Entry> entries_;
  std::vector<std::uint64_t> zeros_;
  /// The factorizations so far whose schedule missed many zeros.
  int loose_fits_ = 0;
};

}  // namespace tricycle::detail
