#include "matrix/block_list.hpp"

#include <numeric>

#include "core/text.hpp"

namespace tricycle::detail {

BlockList::BlockList(const Communicator& comm, std::span<const int> sizes, Symmetry symmetry)
    : symmetric_(symmetry == Symmetry::symmetric),
      owners_{offsets<int>(comm.all_gather(count(sizes)))},
      first_stage_(owners_.starts[comm.rank()]) {
  if (comm.any(symmetric_) != comm.all(symmetric_)) {
    throw InputError("the ranks disagree on whether the matrix is symmetric");
  }
  const Index rows = std::accumulate(sizes.begin(), sizes.end(), Index{0});
  comm.together([&] {
    for (int s = 0; s < count(sizes); ++s) {
      if (sizes[s] < 1)
        throw InputError(concat("stage ", first_stage_ + s, " has size ", sizes[s]));
    }
    local_size(rows);
    sizes_.assign(sizes.size() + 2, 0);
    std::ranges::copy(sizes, sizes_.begin() + 1);
  });
  if (!sizes.empty()) {
    const int before = owners_.owner(first_stage_ - 1);
    const int after = owners_.owner(first_stage_ + stages());
    comm.exchange<int>(sizes.last(1), after, {&sizes_.front(), 1}, before, kSetupTag);
    comm.exchange<int>(sizes.first(1), before, {&sizes_.back(), 1}, after, kSetupTag);
  }
  const std::vector<Index> starts = offsets<Index>(comm.all_gather(rows));
  first_row_ = starts[comm.rank()];
  order_ = starts.back();
  if (order_ == 0) throw InputError("the matrix has no rows");
}

std::array<std::size_t, 3> BlockList::add_whole_blocks() {
  std::array<std::size_t, 3> lengths{};
  const auto add = [&](int row_stage, int column_stage, int array) {
    const int rows = size_of(row_stage);
    const int columns = size_of(column_stage);
    const int start = static_cast<int>(lengths[array]);
    lengths[array] = local_size(start + Index{rows} * columns);
    if (symmetric_ && array == 0) {
      for (int j = 0; j < columns; ++j)
        patches.push_back({row_stage,
                           row_stage,
                           j,
                           j,
                           true,
                           0,
                           {start + j * rows + j, 1, rows - j, rows, false}});
    } else if (rows > 0 && columns > 0) {
      patches.push_back(
          {row_stage, column_stage, 0, 0, true, array, {start, columns, rows, rows, false}});
    }
  };
  for (int s = first_stage_; s < first_stage_ + stages(); ++s) {
    add(s, s, 0);
    add(s + 1, s, 1);
    if (!symmetric_) add(s, s + 1, 2);
  }
  return lengths;
}

bool BlockList::is_dense(const Communicator& comm) const {
  // A coupling fills in where its rows meet its columns, so it counts by how many it has of each.
  enum { kWhole, kGiven, kFilled, kPatches, kCounts };
  std::array<double, kCounts> totals{};
  comm.together([&] {
    std::vector<std::array<double, 2>> touched(2 * sizes_.size());
    for (const BlockPatch& patch : patches) {
      const PatchSource& source = patch.source;
      totals[kGiven] += source.values();
      if (patch.row_stage == patch.column_stage) {
        totals[kFilled] += source.values();
        continue;
      }
      const bool above = patch.row_stage < patch.column_stage;
      const int earlier = std::min(patch.row_stage, patch.column_stage) - first_stage_ + 1;
      std::array<double, 2>& rows = touched[2 * earlier + (above && !symmetric_ ? 1 : 0)];
      const int side = above == patch.by_columns ? 1 : 0;
      rows[side] += source.lines;
      rows[1 - side] += source.length;
    }
    for (std::size_t s = 0; s + 1 < sizes_.size(); ++s) {
      const double size = sizes_[s];
      const double next = sizes_[s + 1];
      for (const auto& [own, later] : {touched[2 * s], touched[2 * s + 1]})
        totals[kFilled] += std::min(own, size) * std::min(later, next);
      if (s > 0) totals[kWhole] += size * (symmetric_ ? (size + 1) / 2 + next : size + 2 * next);
    }
    totals[kPatches] = count(patches);
  });
  comm.reduce<double>(totals, Op::sum);
  constexpr double kValuesForAPatch = 4;
  return totals[kFilled] >= totals[kWhole] / 2 && totals[kGiven] >= totals[kWhole] / 4 &&
         totals[kGiven] >= kValuesForAPatch * totals[kPatches];
}

Triplets BlockList::to_triplets(const ValueArrays& values, std::vector<int>& stages) const {
  const std::vector<Index> starts = offsets<Index>(sizes_);
  const auto start_of = [&](int stage) {
    return first_row_ + starts[stage - first_stage_ + 1] - starts[1];
  };
  Triplets triplets;
  triplets.symmetry = symmetric_ ? Symmetry::symmetric : Symmetry::general;
  triplets.local_rows = starts[sizes_.size() - 1] - starts[1];
  for (int s = first_stage_; s < first_stage_ + this->stages(); ++s)
    stages.insert(stages.end(), size_of(s), s);
  triplets.rows.reserve(values[0].size());
  triplets.columns.reserve(values[0].size());
  triplets.values.reserve(values[0].size());
  for (const BlockPatch& patch : patches) {
    patch.for_each_value([&](int row, int column, int place) {
      triplets.add(start_of(patch.row_stage) + row, start_of(patch.column_stage) + column,
                   values[patch.array][place]);
    });
  }
  return triplets;
}

}  // namespace tricycle::detail
