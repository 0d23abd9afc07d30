#pragma once

#include <span>
#include <vector>

#include "matrix/stage_view.hpp"

namespace tricycle::detail {

/// How a working vector is stored on this rank: the stages one after another, with a slot for each
/// of their variables, ghosts included. Moves values between such vectors
/// and the caller's, and between rows and their ghosts. Only the neighbouring ranks talk, unless
/// there is a border. In a divided matrix, those talk that share a row.
///
/// Where a function takes a `stride`, slot i is x[i * stride]: one column of a block of vectors.
/// Where it takes a `width`, it works on that many interleaved vectors, at most kBlockColumns.
class VectorLayout {
 public:
  /// Not collective.
  explicit VectorLayout(const StageView& matrix);

  [[nodiscard]] int size() const { return starts_.back(); }
  [[nodiscard]] int slot(int stage, int variable) const { return starts_[stage] + variable; }
  [[nodiscard]] int stage_of(int slot) const { return interval_of(starts_, slot); }
  /// The slots of the own rows, in the order they arrive from the caller.
  [[nodiscard]] const std::vector<int>& row_slots() const { return row_slots_; }

  /// Collective. Sets the own rows from the caller's vector; other slots are left as they are.
  void import_rows(std::span<const double> callers, double* x, int stride = 1);
  /// Collective.
  void export_rows(const double* x, std::span<double> callers, int stride = 1);

  /// Collective. Copies each row to its ghosts.
  void fill_ghosts(double* x, int width = 1);
  /// Collective. Adds the ghosts into their rows, or takes the largest, and zeroes the ghosts.
  /// `max_and_sum` is for a width of 2: it takes the largest of the first numbers, and adds the
  /// second.
  enum class Fold { sum, max, max_and_sum };
  void fold_ghosts(double* x, Fold fold, int width = 1);
  void zero_ghosts(double* x, int width = 1) const;

 private:
  struct Link {
    int ghost;
    int row;  ///< A slot, or for the border a key.
  };

  void link_stage(int stage);
  void fold_border(double* x, int width, int maxima);
  void exchange(const double* x, int width, const std::vector<int>& sent, int to, int received,
                int from);

  const StageView* matrix_;
  /// Null unless the matrix is divided. Its ghosts are then the last slots.
  const StagedMatrix::Division* division_;
  std::vector<int> starts_{0};
  int previous_rank_ = kNoRank;
  int next_rank_ = kNoRank;
  std::vector<int> row_slots_;
  std::vector<Link> local_links_;
  std::vector<Link> border_links_;
  std::vector<int> border_rows_;
  std::vector<int> shared_rows_;    ///< Rows with a ghost on the previous rank.
  std::vector<int> remote_ghosts_;  ///< Ghosts of rows on the next rank.
  std::vector<double> outgoing_, incoming_, border_, arrived_, buffer_;
};

}  // namespace tricycle::detail
