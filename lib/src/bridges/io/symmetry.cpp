#include "io/symmetry.hpp"

#include <cmath>

#include "io/mirror_pairs.hpp"
#include "matrix/row_directory.hpp"

namespace tricycle::detail {

Likeness likeness_to_transpose(const Communicator& comm, const Triplets& triplets) {
  constexpr double kRounding = 1e-14;
  const std::vector<Index> starts = offsets<Index>(comm.all_gather(triplets.local_rows));
  bool exact = true;
  Triplets gaps;  // The differences that only the diagonal could excuse.
  std::vector<double> diagonal;
  comm.together([&] {
    for_each_mirror_pair(triplets, [&](Index row, Index column, auto lower, auto upper) {
      const double gap = std::abs(lower.value_or(0) - upper.value_or(0));
      const double size = std::max(std::abs(lower.value_or(0)), std::abs(upper.value_or(0)));
      exact = exact && gap == 0;
      if (!(gap <= kRounding * size)) gaps.add(row, column, gap);
      return true;
    });
    diagonal.resize(triplets.local_rows);
    for (std::size_t e = 0; e < triplets.values.size(); ++e) {
      if (triplets.rows[e] != triplets.columns[e]) continue;
      diagonal[triplets.rows[e] - starts[comm.rank()]] += triplets.values[e];
    }
  });
  if (comm.all(exact)) return Likeness::exact;

  const RowDirectory<double> diagonals(comm, starts, std::move(diagonal), gaps);
  const auto root = [&](Index row) { return std::sqrt(std::abs(diagonals[row])); };
  bool near = true;
  for (std::size_t e = 0; e < gaps.values.size() && near; ++e) {
    near = gaps.values[e] <= kRounding * root(gaps.rows[e]) * root(gaps.columns[e]);
  }
  return comm.all(near) ? Likeness::to_rounding : Likeness::none;
}

void symmetrize(Triplets& triplets) {
  Triplets mean;
  mean.local_rows = triplets.local_rows;
  for (std::size_t e = 0; e < triplets.values.size(); ++e) {
    if (triplets.rows[e] != triplets.columns[e]) continue;
    mean.add(triplets.rows[e], triplets.columns[e], triplets.values[e]);
  }
  for_each_mirror_pair(triplets, [&](Index row, Index column, auto lower, auto upper) {
    mean.add(row, column, std::midpoint(lower.value_or(0), upper.value_or(0)));
    return true;
  });
  triplets = std::move(mean);
}

}  // namespace tricycle::detail
