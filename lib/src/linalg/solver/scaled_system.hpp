// The matrix that is factored: a copy R A C of the caller's, in which the largest entry of each row
// and column is near 1. R and C are diagonal and hold powers of two, so scaling rounds nothing, and
// R = C if A is symmetric.
//
// The first scales come from Ruiz's iteration, which divides each line by the square root of its
// largest entry, and are then corrected by a matching (analysis/matching.hpp). New values start
// from those scales, so that one or two passes take them in, scale them and measure them. Without
// a matching, new values keep the last scales only if those equilibrate them as they are.
//
// Dense blocks are not copied. Their kernels apply the scales as they read them.
#pragma once

#include <memory>
#include <span>
#include <vector>

#include "analysis/equation_order.hpp"
#include "analysis/matching.hpp"
#include "core/memory.hpp"
#include "kernels/sparse_passes.hpp"
#include "matrix/stage_view.hpp"
#include "matrix/vector_layout.hpp"

namespace tricycle::detail {

/// A vector in the layout of a ScaledSystem. Its ghosts are zero unless something says otherwise.
using WorkVector = RawVector<double>;

class ScaledSystem {
 public:
  /// Not collective. The matrix may use the threads too, for taking in new values.
  explicit ScaledSystem(const StageView& matrix, int threads = 1);

  /// Collective. Takes in the matrix's present values and equilibrates them.
  void refresh();
  /// Collective. Equilibrates the same values as if they were the first. Scales that come from
  /// earlier values can drift, along a chain, until no matching repairs them.
  void forget_scales();
  /// Collective. The largest factor by which a scale of a symmetric matrix differs from the one
  /// that the same values would get if they were the first. It scales and matches a copy.
  [[nodiscard]] double drift() const;
  /// Collective. Whether every scaled diagonal entry is near 1 in size, as in a definite matrix.
  [[nodiscard]] bool diagonal_is_strong() const;
  /// Collective. Finds partners and better scales for the values that were taken in last. Returns
  /// whether a scale changed.
  bool match(MatchingEffort effort);
  /// Collective. Makes the columns with these numbers of the caller's zero, until `restore_rows`,
  /// and the rows too if the matrix is symmetric. Otherwise a dependent column says nothing about
  /// the row of the same number.
  void hide_rows(std::span<const Index> rows);
  void restore_rows();

  [[nodiscard]] const StageView& matrix() const { return matrix_; }
  [[nodiscard]] const Communicator& comm() const { return matrix_.comm(); }
  /// For all work on this system and its factors.
  [[nodiscard]] ThreadPool& threads() const { return *threads_; }
  [[nodiscard]] VectorLayout& layout() { return layout_; }
  [[nodiscard]] const VectorLayout& layout() const { return layout_; }
  [[nodiscard]] WorkVector zero_vector() const;

  /// Its rows are the slots of the layout.
  [[nodiscard]] LocalPattern pattern() const {
    return {matrix_.symmetric(), layout_.size(), off_diagonal_, has_diagonal_};
  }
  [[nodiscard]] const double* values() const { return values_.data(); }
  /// The dense blocks, which are not in the pattern.
  [[nodiscard]] ScaledPanels panels() const;
  /// Calls visit(row, column, value) for each entry, those of dense blocks included.
  template <class Visit>
  void for_each_entry(Visit visit) const {
    const double* value = values();
    for (int slot = 0; slot < layout_.size(); ++slot, ++value) {
      if (has_diagonal_[slot] != 0) visit(slot, slot, *value);
    }
    for (const auto [row, column] : off_diagonal_) visit(row, column, *value++);
    panels().for_each_entry(visit);
  }
  /// In the order of the stage's pattern.
  [[nodiscard]] Indexed values(int stage) const {
    return {values(), places_.data() + matrix_.table().stages[stage].first_value};
  }
  /// Calls visit(place among values(), place among the matrix's values) for each entry given.
  template <class Visit>
  void for_each_source(Visit visit) const {
    for (const int place : places_) visit(place, sources_[place]);
    for (const auto [place, source] : duplicates_) visit(place, source);
  }
  /// For each slot, whether it is anything but an interior row of its stage.
  [[nodiscard]] const std::vector<char>& kept() const { return kept_; }
  [[nodiscard]] const std::vector<int>& partners() const { return partners_; }
  [[nodiscard]] const EquationOrder& equations() const { return equations_; }
  [[nodiscard]] const WorkVector& row_scales() const { return lines_[0].scales; }
  [[nodiscard]] const WorkVector& column_scales() const { return lines_.back().scales; }
  /// The infinity norm of the scaled matrix, or of its transpose.
  [[nodiscard]] double norm(bool transposed = false) const {
    return transposed ? lines_.back().norm : lines_[0].norm;
  }
  /// Over all ranks.
  [[nodiscard]] double largest_scale() const { return largest_scale_; }
  /// Whether a matching has moved the scales far from those of plain equilibration, and for each
  /// slot by what factor.
  [[nodiscard]] bool skewed() const { return skewed_; }
  [[nodiscard]] const WorkVector& skew() const { return skew_; }

  /// Collective. r = b - A x, or b - A^T x. Fills the ghosts of x.
  void residual(const WorkVector& b, WorkVector& x, WorkVector& r, bool transposed = false);
  /// Collective. The same for blocks of interleaved vectors. Those of b and r lie as those of x do.
  void block_residual(const double* b, VectorBlocks x, double* r, bool transposed);

 private:
  /// The rows, or the columns.
  struct Lines {
    WorkVector scales;
    WorkVector start;    ///< The scales that new values start from.
    WorkVector factors;  ///< What the next pass multiplies by.
    RawVector<LineSize> sizes;
    double norm = 0;
  };

  void list_entries();
  void take_values();
  /// Copies some of values_ from the matrix.
  void gather_values(Interval places);
  void choose_first_scales(Interval slots);
  void scale_and_measure_by(Indexed given, const WorkVector& rows, const WorkVector& columns);
  /// Calls pass(some of the panels, working storage) so that all are covered, and none that run
  /// side by side have a row in common.
  template <class Pass>
  void for_all_panels(const Pass& pass);
  /// Calls pass(some slots, the number of that share) for all slots.
  template <class Pass>
  void for_all_slots(const Pass& pass) const;
  [[nodiscard]] bool has_scaled_empty_line(Interval slots) const;
  void start_from_present_scales();
  [[nodiscard]] Matching find_matching(MatchingEffort effort) const;
  /// Ruiz's iteration, from the sizes that the last pass measured.
  void equilibrate();
  /// Also sets the norms.
  bool is_settled(bool without_empty_lines);
  void choose_factors(Lines& lines, Interval slots);
  void apply_factors();
  [[nodiscard]] SparseMatrix sparse() {
    return {matrix_.symmetric(), layout_.size(), off_diagonal_, values_.data(), shares_, *threads_};
  }

  const StageView& matrix_;
  std::shared_ptr<ThreadPool> threads_;
  VectorLayout layout_;
  std::vector<Position> off_diagonal_;
  std::vector<SparseShare> shares_;
  std::vector<char> has_diagonal_, kept_;
  /// For each entry of the stages' patterns, its place in values_.
  std::vector<int> places_;
  /// For each of values_, its place among the matrix's values; and the entries given twice, which
  /// are sorted by place if there are several threads.
  std::vector<int> sources_;
  std::vector<StageTable::Duplicate> duplicates_;
  bool duplicates_off_diagonal_ = false;
  RawVector<double> values_;
  std::vector<Lines> lines_;
  DenseChain::Values dense_values_;
  /// For each thread that the panels are divided among.
  std::vector<RawVector<double>> panel_work_;
  /// While rows are hidden, the scales of the panels: zero for those rows.
  WorkVector hiding_scales_;
  std::vector<int> partners_;
  EquationOrder equations_;
  WorkVector skew_;
  double largest_scale_ = 1;
  std::vector<std::pair<int, double>> hidden_;  ///< Places among values_, and what was there.
  bool matched_ = false;
  bool starts_from_one_ = true;
  bool skewed_ = false;
};

}  // namespace tricycle::detail
