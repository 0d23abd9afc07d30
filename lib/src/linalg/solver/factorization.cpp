#include "solver/factorization.hpp"

#include <array>

namespace tricycle::detail {

void Outcome::combine(const Communicator& comm, const std::exception_ptr& failure) {
  // Counts travel as doubles, which hold them exactly, so that one reduction carries everything.
  Index nulls = std::ssize(null_pivots);
  work.factor_entries = static_cast<Index>(tally.entries);
  const std::array counts{
      &tally.positive,    &tally.negative, &work.lane_stages,    &work.pivoting_stages,
      &work.mumps_stages, &work.new_plans, &work.delayed_pivots, &work.block_factorizations,
      &work.messages,     &work.bytes,     &work.factor_entries, &nulls};
  double flops = tally.flops;
  double minus_smallest = -tally.smallest;
  double minus_flops = -flops;
  double trouble = failure ? 2 : overwhelmed ? 1 : 0;
  const std::array maxima{&minus_smallest, &tally.growth, &flops,        &minus_flops,
                          &trouble,        &cost,         &planned_cost, &sensitivity};
  constexpr std::size_t kSums = counts.size() + 1;
  std::array<double, kSums + maxima.size()> list{};
  for (std::size_t i = 0; i < counts.size(); ++i) list[i] = static_cast<double>(*counts[i]);
  list[kSums - 1] = tally.flops;
  for (std::size_t i = 0; i < maxima.size(); ++i) list[kSums + i] = *maxima[i];
  comm.sum_and_max(list, kSums);

  for (std::size_t i = 0; i < counts.size(); ++i) *counts[i] = static_cast<Index>(list[i]);
  work.flops = tally.flops = list[kSums - 1];
  for (std::size_t i = 0; i < maxima.size(); ++i) *maxima[i] = list[kSums + i];
  if (trouble == 2) comm.agree(failure);
  tally.smallest = -minus_smallest;
  work.busiest_rank_flops = flops;
  work.idlest_rank_flops = -minus_flops;
  overwhelmed = trouble > 0;
  if (nulls == 0) return;
  null_pivots = comm.join(null_pivots);
  std::ranges::sort(null_pivots);
}

}  // namespace tricycle::detail
