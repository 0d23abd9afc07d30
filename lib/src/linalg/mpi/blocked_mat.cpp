#include "mpi/blocked_mat.hpp"

#include <utility>

#include "mpi/petsc.hpp"
#include "mpi/petsc_matrix.hpp"

namespace tricycle::detail {

std::optional<BlockedMat> BlockedMat::of(Mat matrix) {
  PetscBool blocked = PETSC_FALSE;
  PetscBool assembled = PETSC_FALSE;
  PetscInt size = 0;
  check(PetscObjectTypeCompareAny(reinterpret_cast<PetscObject>(matrix), &blocked, MATSEQBAIJ,
                                  MATMPIBAIJ, MATSEQSBAIJ, MATMPISBAIJ, ""));
  if (blocked == PETSC_TRUE) check(MatAssembled(matrix, &assembled));
  if (assembled == PETSC_TRUE) check(MatGetBlockSize(matrix, &size));
  if (size < 2) return std::nullopt;
  std::array<PetscInt, 2> rows{}, columns{};
  check(MatGetOwnershipRange(matrix, &rows[0], &rows[1]));
  check(MatGetOwnershipRangeColumn(matrix, &columns[0], &columns[1]));
  if (rows != columns) return std::nullopt;

  BlockedMat result;
  result.size_ = static_cast<int>(size);
  result.one_triangle_ = stores_one_triangle(matrix);
  result.first_ = rows[0] / size;
  result.last_ = rows[1] / size;
  for_each_row(matrix, rows[0], rows[1], size, [&](const MatRow& row) {
    for (std::size_t k = 0; k < row.columns.size(); k += size) {
      const Index column = row.columns[k] / size;
      const int array = column >= result.first_ && column < result.last_ ? 0 : 1;
      int& length = result.lengths_[array];
      result.blocks_.push_back({row.number / size, column, array, length});
      length = local_size(length + Index{size} * size);
    }
  });
  return result;
}

std::optional<std::vector<int>> BlockedMat::own_stages() const {
  const auto far = [](const Block& block) { return std::abs(block.row - block.column) > 1; };
  if (std::ranges::any_of(blocks_, far)) return std::nullopt;
  std::vector<int> stages;
  for (Index row = first_; row < last_; ++row) stages.insert(stages.end(), size_, local_size(row));
  return stages;
}

std::optional<BlockList> BlockedMat::as_chain(const Communicator& comm, std::span<const int> labels,
                                              Symmetry symmetry) const {
  bool fits = std::ssize(labels) == (last_ - first_) * size_ && std::ranges::is_sorted(labels) &&
              (labels.empty() || labels.front() >= 0) &&
              (!one_triangle_ || symmetry == Symmetry::symmetric);
  std::vector<int> sizes;
  comm.together([&] {
    for (int row = 0; fits && row < count(labels); row += size_) {
      fits = labels[row] == labels[row + size_ - 1];
      if (row == 0 || labels[row] != labels[row - 1]) sizes.push_back(0);
      sizes.back() += size_;
    }
  });
  const auto ends = labels.empty() ? std::array{-1, -1} : std::array{labels.front(), labels.back()};
  int latest = -1;
  for (const auto& [low, high] : comm.all_gather(ends)) {
    fits = fits && (high < 0 || low > latest);
    latest = std::max(latest, high);
  }
  if (!comm.all(fits) || latest < 0) return std::nullopt;

  BlockList list(comm, sizes, symmetry);
  comm.together([&] {
    // The first row of each stage, from the one before this rank's to the one after.
    const int before = list.first_stage() - 1;
    std::vector<Index> starts{first_ * size_ - list.size_of(before)};
    for (int s = before; s <= before + list.stages() + 1; ++s)
      starts.push_back(starts.back() + list.size_of(s));
    for (const auto& [row, column, array, start] : blocks_) {
      if (list.symmetric() && column < row) continue;
      const int i = interval_of(starts, row * size_);
      const int j = interval_of(starts, column * size_);
      fits = fits && std::abs(i - j) <= 1;
      if (!fits) break;
      list.patches.push_back({before + i,
                              before + j,
                              static_cast<int>(row * size_ - starts[i]),
                              static_cast<int>(column * size_ - starts[j]),
                              true,
                              array,
                              {start, size_, size_, size_, row == column && list.symmetric()}});
    }
  });
  if (!comm.all(fits) || !list.is_dense(comm)) return std::nullopt;
  return list;
}

void BlockedMat::with_values(const Communicator& comm, Mat matrix, Symmetry symmetry,
                             const std::function<void(const ValueArrays&)>& use) {
  Mat local = nullptr;
  double* array = nullptr;
  comm.together([&] {
    const std::optional<BlockedMat> now = of(matrix);
    const bool same = now && now->size_ == size_ && now->one_triangle_ == one_triangle_ &&
                      now->first_ == first_ && now->last_ == last_;
    if (same && now->blocks_ != blocks_) refuse_changed_pattern();
    copy_rows(matrix, symmetry, !same);
    if (same) check(MatGetDiagonalBlock(matrix, &local));
  });
  if (local == nullptr) return use({copies_[0], copies_[1], {}});
  // PETSc has no read-only access to these arrays. Restoring one frees nothing, but newer releases
  // then take the matrix for changed, and a KSP would factor it again. So it is not restored.
  check(one_triangle_ ? MatSeqSBAIJGetArray(local, &array) : MatSeqBAIJGetArray(local, &array));
  use({std::span(array, lengths_[0]), copies_[1], {}});
}

/// Copies the blocks outside this rank's columns, or `all` of them, through MatGetRow.
void BlockedMat::copy_rows(Mat matrix, Symmetry symmetry, bool all) {
  copies_[0].assign(all ? lengths_[0] : 0, 0);
  copies_[1].assign(lengths_[1], 0);
  const auto copy = [&](const MatRow& row) {
    for (std::size_t k = 0; k < row.columns.size(); ++k) {
      const Index column = row.columns[k];
      if (symmetry == Symmetry::symmetric && column < row.number) continue;
      const std::pair<Index, Index> wanted(row.number / size_, column / size_);
      const auto key = [](const Block& block) { return std::pair(block.row, block.column); };
      const auto block = std::ranges::lower_bound(blocks_, wanted, {}, key);
      if (block == blocks_.end() || key(*block) != wanted) refuse_changed_pattern();
      if (block->array == 0 && !all) continue;
      copies_[block->array][block->start + column % size_ * size_ + row.number % size_] =
          row.values[k];
    }
  };
  if (all) {
    require_usable(matrix);
    PetscInt first = 0;
    PetscInt last = 0;
    check(MatGetOwnershipRange(matrix, &first, &last));
    if (first != first_ * size_ || last != last_ * size_) refuse_changed_pattern();
    if (symmetry == Symmetry::general && stores_one_triangle(matrix)) refuse_changed_pattern();
    return for_each_row(matrix, first, last, 1, copy);
  }
  Index copied = -1;
  for (const Block& block : blocks_) {
    if (block.array == 0 || std::exchange(copied, block.row) == block.row) continue;
    for_each_row(matrix, block.row * size_, (block.row + 1) * size_, 1, copy);
  }
}

}  // namespace tricycle::detail
