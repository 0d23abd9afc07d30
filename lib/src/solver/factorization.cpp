#include "solver/factorization.hpp"

#include <array>

namespace tricycle::detail {

void Outcome::combine(const Communicator& comm) {
  // Counts travel as doubles, which hold them exactly, so that two reductions carry everything.
  Index nulls = std::ssize(null_pivots);
  const std::array counts{&tally.positive,
                          &tally.negative,
                          &work.lane_stages,
                          &work.pivoting_stages,
                          &work.mumps_stages,
                          &work.new_plans,
                          &work.delayed_pivots,
                          &work.block_factorizations,
                          &work.messages,
                          &work.bytes,
                          &nulls};
  std::array<double, counts.size() + 1> sums{};
  for (std::size_t i = 0; i < counts.size(); ++i) sums[i] = static_cast<double>(*counts[i]);
  sums.back() = tally.flops;
  std::array maxima{-tally.smallest, tally.growth, tally.flops, -tally.flops,
                    overwhelmed ? 1.0 : 0.0};
  comm.reduce<double>(sums, MPI_SUM);
  comm.reduce<double>(maxima, MPI_MAX);

  for (std::size_t i = 0; i < counts.size(); ++i) *counts[i] = static_cast<Index>(sums[i]);
  work.flops = tally.flops = sums.back();
  tally.smallest = -maxima[0];
  tally.growth = maxima[1];
  work.busiest_rank_flops = maxima[2];
  work.idlest_rank_flops = -maxima[3];
  overwhelmed = maxima[4] > 0;
  if (nulls == 0) return;
  null_pivots = comm.join(null_pivots);
  std::ranges::sort(null_pivots);
}

}  // namespace tricycle::detail
