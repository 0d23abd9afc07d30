#include "tricycle/blocks.hpp"

#include <cmath>

#include "backends/connect.hpp"
#include "core/communicator.hpp"
#include "core/text.hpp"
#include "matrix/stage_owners.hpp"

namespace tricycle {

using detail::concat;
using detail::count;

StageRange share_stages(MPI_Comm comm, int stages) {
  int rank = 0;
  int ranks = 1;
  MPI_Comm_rank(comm, &rank);
  MPI_Comm_size(comm, &ranks);
  return detail::even_share(stages, rank, ranks);
}

Blocks::Blocks(int first_stage, std::vector<int> sizes, Symmetry symmetry)
    : first_stage_(first_stage), sizes_(std::move(sizes)), symmetry_(symmetry) {}

// Nothing is checked until the matrix is made, where an error can reach all ranks.
void Blocks::add(int row_stage, int column_stage, int row, int column, double value) {
  places_.push_back({row_stage, column_stage, row, column});
  values_.push_back(value);
}

void Blocks::add_dense(int row_stage, int column_stage, int columns,
                       std::span<const double> values) {
  if (values.empty()) return;
  if (columns < 1 || values.size() % columns != 0) {
    if (fault_.empty()) {
      fault_ = concat("dense block (", row_stage, ", ", column_stage, ") has ", values.size(),
                      " values, which do not make rows of ", columns);
    }
    return;
  }
  const bool triangle = symmetry_ == Symmetry::symmetric && row_stage == column_stage;
  for (int i = 0; i < count(values); ++i) {
    const int row = i / columns;
    const int column = i % columns;
    if (!triangle || column <= row) add(row_stage, column_stage, row, column, values[i]);
  }
}

Triplets Blocks::to_triplets(MPI_Comm user_comm, std::vector<int>& stages) const {
  const detail::Communicator comm(detail::connect(user_comm));
  const int owned = count(sizes_);
  const detail::StageOwners owners{detail::offsets<int>(comm.all_gather(owned))};
  const int first = owners.starts[comm.rank()];
  comm.together([&] {
    if (!fault_.empty()) throw InputError(fault_);
    if (owned > 0 && first_stage_ != first) {
      throw InputError(concat("rank ", comm.rank(), " starts at stage ", first_stage_,
                              ", but the ranks before it own ", first, " stages"));
    }
    for (int s = 0; s < owned; ++s) {
      if (sizes_[s] < 1) throw InputError(concat("stage ", first + s, " has size ", sizes_[s]));
    }
  });

  // The sizes of the stages from first - 1 to first + owned, with 0 beyond the chain.
  std::vector<int> sizes(owned + 2, 0);
  std::ranges::copy(sizes_, sizes.begin() + 1);
  if (owned > 0) {
    const int before = owners.owner(first - 1);
    const int after = owners.owner(first + owned);
    for (const int size : comm.pass<int>({sizes_.back()}, after, before)) sizes.front() = size;
    for (const int size : comm.pass<int>({sizes_.front()}, before, after)) sizes.back() = size;
  }
  const std::vector<Index> starts = detail::offsets<Index>(sizes);

  Triplets triplets;
  triplets.symmetry = symmetry_;
  triplets.local_rows = starts[owned + 1] - starts[1];
  const Index shift =
      detail::offsets<Index>(comm.all_gather(triplets.local_rows))[comm.rank()] - starts[1];
  comm.together([&] {
    stages.reserve(detail::local_size(triplets.local_rows));
    for (int s = 0; s < owned; ++s) stages.insert(stages.end(), sizes_[s], first + s);
    triplets.values = values_;
    triplets.rows.reserve(places_.size());
    triplets.columns.reserve(places_.size());
    for (std::size_t e = 0; e < places_.size(); ++e) {
      const Place& place = places_[e];
      const auto refuse = [&](const std::string& why) {
        throw InputError(concat("entry (", place.row, ", ", place.column, ") of block (",
                                place.row_stage, ", ", place.column_stage, ") ", why));
      };
      const auto [low, high] = std::minmax(place.row_stage, place.column_stage);
      if (low < 0 || high >= owners.stages()) {
        refuse(concat("is outside a chain of ", owners.stages(), " stages"));
      }
      if (high > low + 1) refuse("is outside the three block diagonals");
      if (owned == 0 || high < first || low >= first + owned) {
        refuse(concat("was added on rank ", comm.rank(), ", which owns neither stage"));
      }
      const int i = place.row_stage - first + 1;
      const int j = place.column_stage - first + 1;
      if (place.row < 0 || place.row >= sizes[i] || place.column < 0 || place.column >= sizes[j]) {
        refuse(concat("is outside that block, which is ", sizes[i], " by ", sizes[j]));
      }
      if (!std::isfinite(values_[e])) refuse(concat("is ", values_[e]));
      triplets.rows.push_back(shift + starts[i] + place.row);
      triplets.columns.push_back(shift + starts[j] + place.column);
    }
  });
  return triplets;
}

}  // namespace tricycle
