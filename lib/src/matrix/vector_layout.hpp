#pragma once

#include <span>
#include <vector>

#include "matrix/staged_matrix.hpp"

namespace tricycle::detail {

/// How a working vector is stored on this rank: every stage has a slot for each of its variables,
/// ghosts included. Moves values between such vectors and the caller's, and between rows and their
/// ghosts. Only the neighbouring ranks talk, unless there is a border.
class VectorLayout {
 public:
  /// Variable v of a stage is at offset + v * stride.
  struct Placement {
    int offset, stride;
  };

  /// Not collective.
  VectorLayout(const StagedMatrix& matrix, std::vector<Placement> placements, int size);
  /// The stages one after another.
  static VectorLayout plain(const StagedMatrix& matrix);

  [[nodiscard]] int size() const { return size_; }
  [[nodiscard]] int slot(int stage, int variable) const {
    return placements_[stage].offset + variable * placements_[stage].stride;
  }
  template <class T>
  [[nodiscard]] Strided<T> of_stage(int stage, T* vector) const {
    return {vector + placements_[stage].offset, placements_[stage].stride};
  }
  /// The slots of the own rows, in the order they arrive from the caller.
  [[nodiscard]] const std::vector<int>& row_slots() const { return row_slots_; }

  /// Collective. Sets the own rows from the caller's vector; other slots are left as they are.
  void import_rows(std::span<const double> callers, double* x);
  /// Collective.
  void export_rows(const double* x, std::span<double> callers);

  /// Collective. Copies each row to its ghosts.
  void fill_ghosts(double* x);
  /// Collective. Adds the ghosts into their rows, or takes the largest, and zeroes the ghosts.
  enum class Fold { sum, max };
  void fold_ghosts(double* x, Fold fold);
  void zero_ghosts(double* x) const;

 private:
  struct Link {
    int ghost;
    int row;  ///< A slot, or for the border a key.
  };

  void link_stage(int stage);
  void exchange(const double* x, const std::vector<int>& sent, int to, int received, int from);

  const StagedMatrix* matrix_;
  std::vector<Placement> placements_;
  int size_;
  int previous_rank_ = MPI_PROC_NULL;
  int next_rank_ = MPI_PROC_NULL;
  std::vector<int> row_slots_;
  std::vector<Link> local_links_;
  std::vector<Link> border_links_;
  std::vector<int> border_rows_;
  std::vector<int> shared_rows_;    ///< Rows with a ghost on the previous rank.
  std::vector<int> remote_ghosts_;  ///< Ghosts of rows on the next rank.
  std::vector<double> outgoing_, incoming_, border_, arrived_, buffer_;
};

}  // namespace tricycle::detail
