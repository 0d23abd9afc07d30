#include "solver/driver/norm_estimate.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <utility>

#include "core/vectors.hpp"

namespace tricycle::detail {
namespace {

/// The last row in which the distributed vector is largest in size.
Index row_of_largest(const Communicator& comm, std::span<const double> x, Index first_row) {
  const double largest = comm.max(norm_inf(x));
  Index row = -1;
  for (int i = 0; i < count(x); ++i) {
    if (std::abs(x[i]) == largest) row = first_row + i;
  }
  return comm.max(row);
}

}  // namespace

double estimate_norm_1(const Communicator& comm, int rows, const InPlaceProduct& multiply) {
  constexpr int kMostMoves = 4;
  const std::vector<int> shares = comm.all_gather(rows);
  const Index first = std::accumulate(shares.begin(), shares.begin() + comm.rank(), Index{0});
  const auto order = static_cast<double>(comm.sum(Index{rows}));
  std::vector<double> x;
  comm.together([&] { x.resize(rows); });
  // Leaves B v in x and returns |B v| / |v|, for the v with the given entry in each row.
  const auto stretch = [&](auto entry) {
    for (int i = 0; i < rows; ++i) x[i] = entry(first + i);
    const double size = comm.sum(norm_1(x));
    return multiply(x, false) ? comm.sum(norm_1(x)) / size : HUGE_VAL;
  };

  // This vector catches the matrices on which the ascent stops early.
  const double alternating = stretch(
      [&](Index row) { return (row % 2 == 0 ? 1 : -1) * (1 + static_cast<double>(row) / order); });
  double best = stretch([](Index) { return 1.0; });
  Index vertex = -1;
  for (int move = 0; move < kMostMoves && std::isfinite(best); ++move) {
    for (double& value : x) value = value < 0 ? -1 : 1;
    if (!multiply(x, true)) return HUGE_VAL;
    const Index next = row_of_largest(comm, x, first);
    if (std::exchange(vertex, next) == next) break;
    const double found = stretch([&](Index row) { return row == vertex ? 1.0 : 0.0; });
    if (found <= best) break;
    best = found;
  }
  return std::max(best, alternating);
}

}  // namespace tricycle::detail
