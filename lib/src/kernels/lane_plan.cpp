#include "kernels/lane_plan.hpp"

#include <limits>

#include "kernels/pivot_search.hpp"
#include "kernels/sample_matrix.hpp"

namespace tricycle::detail {
namespace {

constexpr int kMostVariables = 2500;
constexpr int kMostSlots = std::numeric_limits<LanePlan::Slot>::max();
/// Beyond this many updates a row, fronts are large enough for dense kernels to win.
constexpr int kMostUpdatesPerRow = 600;

/// Eliminates pivots from the samples, and records the steps with entries in place of slots.
class Recorder {
 public:
  Recorder(const StagePattern& pattern, SampleMatrix& matrix)
      : pattern_(pattern), matrix_(matrix) {}

  /// Returns the rows that changed.
  std::span<const int> eliminate(int p, int q) {
    LanePlan::Pivot pivot = sort_rows(p, q);
    const int diagonal_p = matrix_.find(p, p);
    const int diagonal_q = matrix_.find(q, q);
    pivot.zero_p = diagonal_p == SampleMatrix::kAbsent;
    pivot.zero_q = diagonal_q == SampleMatrix::kAbsent;
    const int rows = pivot.rows();

    slot_entries_.push_back(diagonal_p);
    in_p_.assign(rows, Samples{});
    in_q_.assign(rows, Samples{});
    if (p != q) {
      slot_entries_.push_back(matrix_.find(p, q));
      slot_entries_.push_back(diagonal_q);
      take_column(q, 0, pivot.only_q + pivot.both, in_q_);
    }
    take_column(p, pivot.only_q, rows, in_p_);
    update(pivot, matrix_.value(diagonal_p), matrix_.value(matrix_.find(p, q)),
           matrix_.value(diagonal_q));

    for (const int row : rows_) {
      matrix_.unlink(row, p, q);
      plan_.rows.push_back(row);
    }
    plan_.pivots.push_back(pivot);
    plan_.eliminated += p == q ? 1 : 2;
    return rows_;
  }

  [[nodiscard]] bool too_long() const {
    return matrix_.entries() + 2 * pattern_.variables() >= kMostSlots ||
           count(plan_.targets) > kMostUpdatesPerRow * pattern_.variables();
  }

  LanePlan finish() {
    std::vector<int> slots(matrix_.entries(), -1);
    for (int slot = 0; slot < count(slot_entries_); ++slot) {
      if (slot_entries_[slot] != SampleMatrix::kAbsent) slots[slot_entries_[slot]] = slot;
    }
    plan_.first_schur = count(slot_entries_);
    std::vector<std::pair<Position, int>> left;
    for (int entry = 0; entry < matrix_.entries(); ++entry) {
      const auto [i, j] = matrix_.position(entry);
      if (slots[entry] < 0) left.push_back({{std::min(i, j), std::max(i, j)}, entry});
    }
    std::ranges::sort(left);
    for (const auto& [position, entry] : left) {
      slots[entry] = plan_.first_schur + count(plan_.schur);
      plan_.schur.push_back(position);
    }

    for (LanePlan::Slot& target : plan_.targets) target = slots[target];
    const auto entries = pattern_.interior_entries();
    for (int e = 0; e < count(entries); ++e) {
      const int entry = matrix_.find(entries[e].row, entries[e].column);
      if (entry == SampleMatrix::kAbsent) plan_.zero_entries.push_back(e);
      plan_.entry_slots.push_back(entry == SampleMatrix::kAbsent ? plan_.slots() - 1
                                                                 : slots[entry]);
    }
    plan_.targets.shrink_to_fit();
    return std::move(plan_);
  }

 private:
  LanePlan::Pivot sort_rows(int p, int q) {
    LanePlan::Pivot pivot{};
    pivot.p = p;
    pivot.q = q;
    rows_.clear();
    const auto take = [&](int from, int other, bool shared) {
      const int before = count(rows_);
      for (const SampleMatrix::Link& link : matrix_.row(from)) {
        const bool in_other = p != q && matrix_.find(other, link.other) != SampleMatrix::kAbsent;
        if (link.other != other && in_other == shared) rows_.push_back(link.other);
      }
      return count(rows_) - before;
    };
    if (p != q) {
      pivot.only_q = take(q, p, false);
      pivot.both = take(q, p, true);
    }
    pivot.only_p = take(p, q, false);
    return pivot;
  }

  void take_column(int variable, int first, int last, std::vector<Samples>& column) {
    for (int i = first; i < last; ++i) {
      slot_entries_.push_back(matrix_.find(variable, rows_[i]));
      column[i] = matrix_.value(slot_entries_.back());
    }
  }

  /// The loops here fix the order of `targets`; those in lanes.cpp must agree with them.
  void update(const LanePlan::Pivot& pivot, const Samples& a, const Samples& b, const Samples& c) {
    const int rows = pivot.rows();
    const int columns = pivot.zero_q ? pivot.only_q + pivot.both : rows;
    for (int j = 0; j < columns; ++j) {
      Samples l_p{};
      Samples l_q{};
      for (int s = 0; s < kMostSamples; ++s) {
        if (pivot.single()) {
          l_p[s] = in_p_[j][s] / a[s];
          continue;
        }
        const double determinant = a[s] * c[s] - b[s] * b[s];
        l_p[s] = (c[s] * in_p_[j][s] - b[s] * in_q_[j][s]) / determinant;
        l_q[s] = (a[s] * in_q_[j][s] - b[s] * in_p_[j][s]) / determinant;
      }
      for (int i = pivot.zero_p ? std::max<int>(j, pivot.only_q) : j; i < rows; ++i) {
        const int target = matrix_.find_or_add(rows_[i], rows_[j]);
        plan_.targets.push_back(target);
        Samples& value = matrix_[target];
        for (int s = 0; s < kMostSamples; ++s)
          value[s] -= in_p_[i][s] * l_p[s] + in_q_[i][s] * l_q[s];
      }
    }
  }

  const StagePattern& pattern_;
  SampleMatrix& matrix_;
  LanePlan plan_;
  std::vector<int> slot_entries_;
  std::vector<int> rows_;
  std::vector<Samples> in_p_;
  std::vector<Samples> in_q_;
};

}  // namespace

bool suits_lanes(const StagePattern& pattern) {
  return pattern.symmetric && pattern.count_of(Role::interior) > 0 &&
         pattern.variables() <= kMostVariables &&
         pattern.first_interface < std::min(kMostSlots / 2, 4096 + 6 * pattern.variables());
}

std::optional<LanePlan> plan_lanes(const StagePattern& pattern,
                                   std::span<const Strided<const double>> samples,
                                   double threshold) {
  SampleMatrix matrix(pattern, samples);
  PivotSearch search(pattern, matrix, threshold);
  Recorder recorder(pattern, matrix);
  while (const std::optional<PivotSearch::Choice> choice = search.next()) {
    for (const int row : recorder.eliminate(choice->p, choice->q)) search.changed(row);
    if (recorder.too_long()) return std::nullopt;
  }
  LanePlan plan = recorder.finish();
  for (int variable = 0; variable < pattern.variables(); ++variable) {
    if (search.is_candidate(variable)) plan.delayed.push_back(variable);
  }
  return plan;
}

}  // namespace tricycle::detail
