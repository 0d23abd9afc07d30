// Reading a BAIJ or SBAIJ matrix block by block, straight from PETSc's own array.
#pragma once

#include <petscmat.h>

#include <functional>
#include <optional>
#include <span>
#include <vector>

#include "matrix/block_list.hpp"

namespace tricycle::detail {

class BlockedMat {
 public:
  /// Not collective. Nothing unless the matrix is assembled and stored in blocks of order 2 or
  /// more.
  static std::optional<BlockedMat> of(Mat matrix);

  /// The number of each of this rank's rows of blocks, for each row, if those make a chain here.
  [[nodiscard]] std::optional<std::vector<int>> own_stages() const;
  /// Collective. The blocks as patches of the stages that `labels` name. Nothing unless every stage
  /// is a run of whole blocks on one rank, they make a chain with no border, and it is dense.
  [[nodiscard]] std::optional<BlockList> as_chain(const Communicator& comm,
                                                  std::span<const int> labels,
                                                  Symmetry symmetry) const;
  /// Collective. Calls `use` with the arrays that those patches refer to. The matrix may be of any
  /// type. Throws InputError if its pattern is not this one.
  void with_values(const Communicator& comm, Mat matrix, Symmetry symmetry,
                   const std::function<void(const ValueArrays&)>& use);

 private:
  struct Block {
    Index row, column;
    /// The blocks within this rank's columns are in array 0, and copies of the others in array 1.
    int array, start;
    bool operator==(const Block&) const = default;
  };

  void copy_rows(Mat matrix, Symmetry symmetry, bool all);

  int size_ = 0;
  bool one_triangle_ = false;
  /// This rank's rows of blocks.
  Index first_ = 0, last_ = 0;
  /// By row, and then by column.
  std::vector<Block> blocks_;
  std::array<int, 2> lengths_{};
  std::array<std::vector<double>, 2> copies_;
};

}  // namespace tricycle::detail
