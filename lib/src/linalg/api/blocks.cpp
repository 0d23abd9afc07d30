#include "tricycle/blocks.hpp"

#include <cmath>

#include "core/communicator.hpp"
#include "core/text.hpp"
#include "core/vectors.hpp"
#include "matrix/block_list.hpp"

namespace tricycle {

using detail::BlockList;
using detail::BlockPatch;
using detail::concat;
using detail::count;

namespace {

void check_patch(const BlockPatch& patch, const BlockList& list, int rank,
                 std::span<const double> doubtful_values) {
  int row = patch.row;
  int column = patch.column;
  const auto refuse = [&](const std::string& why) {
    throw InputError(concat("entry (", row, ", ", column, ") of block (", patch.row_stage, ", ",
                            patch.column_stage, ") ", why));
  };
  const auto [low, high] = std::minmax(patch.row_stage, patch.column_stage);
  if (low < 0 || high >= list.owners().stages()) {
    refuse(concat("is outside a chain of ", list.owners().stages(), " stages"));
  }
  if (high > low + 1) refuse("is outside the three block diagonals");
  if (list.stages() == 0 || high < list.first_stage() ||
      low >= list.first_stage() + list.stages()) {
    refuse(concat("was added on rank ", rank, ", which owns neither stage"));
  }
  const int rows = list.size_of(patch.row_stage);
  const int columns = list.size_of(patch.column_stage);
  if (row >= 0 && column >= 0) {
    row += patch.source.lines - 1;
    column += patch.source.length - 1;
  }
  if (row < 0 || row >= rows || column < 0 || column >= columns) {
    refuse(concat("is outside that block, which is ", rows, " by ", columns));
  }
  if (doubtful_values.empty()) return;
  patch.for_each_value([&](int i, int j, int place) {
    row = i;
    column = j;
    if (!std::isfinite(doubtful_values[place])) refuse(concat("is ", doubtful_values[place]));
  });
}

}  // namespace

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
  places_.push_back({row_stage, column_stage, row, column, 1, 1});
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
  // Growing by doubling would copy the values again and again. If the first block is typical, this
  // is room for all; pages that are never used cost nothing.
  if (places_.empty() && !sizes_.empty() && columns == sizes_[0] &&
      std::ranges::count(sizes_, columns) == std::ssize(sizes_)) {
    values_.reserve((symmetry_ == Symmetry::symmetric ? 2 : 3) * sizes_.size() * values.size());
    detail::prefer_huge_pages(values_.data(), values_.capacity() * sizeof(double));
  }
  int rows = static_cast<int>(values.size() / columns);
  int first = 0;
  if (symmetry_ == Symmetry::symmetric && row_stage == column_stage) {
    first = std::min(rows, columns);
    places_.push_back({row_stage, column_stage, 0, 0, first, Place::kLowerTriangle});
    for (std::ptrdiff_t i = 0; i < first; ++i)
      values_.insert(values_.end(), &values[i * columns], &values[i * columns + i] + 1);
    rows -= first;
  }
  if (rows == 0) return;
  places_.push_back({row_stage, column_stage, first, 0, rows, columns});
  values_.insert(values_.end(), values.begin() + std::ptrdiff_t{first} * columns, values.end());
}

BlockList Blocks::checked(const detail::Communicator& comm) const {
  comm.together([&] {
    if (!fault_.empty()) throw InputError(fault_);
    detail::local_size(std::ssize(values_));
  });
  BlockList list(comm, sizes_, symmetry_);
  comm.together([&] {
    if (list.stages() > 0 && first_stage_ != list.first_stage()) {
      throw InputError(concat("rank ", comm.rank(), " starts at stage ", first_stage_,
                              ", but the ranks before it own ", list.first_stage(), " stages"));
    }
    const auto doubtful =
        std::span(values_).first(detail::all_finite(values_) ? 0 : values_.size());
    list.patches.reserve(places_.size());
    int start = 0;
    for (const auto& [row_stage, column_stage, row, column, rows, columns] : places_) {
      const bool triangle = columns == Place::kLowerTriangle;
      const detail::PatchSource source{start, rows, triangle ? rows : columns,
                                       triangle ? detail::PatchSource::kPacked : columns, triangle};
      list.patches.push_back({row_stage, column_stage, row, column, false, 0, source});
      check_patch(list.patches.back(), list, comm.rank(), doubtful);
      start += source.values();
    }
  });
  return list;
}

}  // namespace tricycle
