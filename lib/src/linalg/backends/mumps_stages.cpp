#include "backends/mumps_stages.hpp"

#include <numeric>

#include "backends/mumps_instance.hpp"

namespace tricycle::detail {
namespace {

/// Rows this small within the interior go to the interface, where the threshold test sees them
/// whole.
constexpr double kTiny = 1e-6;
constexpr int kMostRounds = 4;

/// The nearest rank, this one or before it, that owns a stage.
int group_leader(const StageView& matrix) {
  const int last = matrix.owners().starts[matrix.comm().rank() + 1] - 1;
  return last < 0 ? matrix.comm().rank() : matrix.owners().owner(last);
}

/// The rank's stages with the most entries, as many as MUMPS may take, in ascending order.
std::vector<int> largest_stages(const StageView& matrix) {
  std::vector<int> stages(matrix.local_stages());
  std::iota(stages.begin(), stages.end(), 0);
  std::ranges::stable_sort(stages, std::greater(),
                           [&](int stage) { return matrix.pattern(stage).entries.size(); });
  stages.resize(std::min(count(stages), MumpsStages::kMostStages));
  std::ranges::sort(stages);
  return stages;
}

}  // namespace

/// Helpers have no pattern, and only follow the owner through the same calls.
class MumpsStages::Stage {
 public:
  Stage(const Communicator& group, const StagePattern* pattern)
      : group_(group), pattern_(pattern), mumps_(group, true) {
    mumps_.icntl(6) = 0;
    mumps_.icntl(8) = 0;
    group_.together([&] {
      if (pattern_ == nullptr) return;
      kept_ = pattern_->interface();
      for (const auto [row, column] : pattern_->interior_entries()) {
        rows_.push_back(row + 1);
        columns_.push_back(column + 1);
      }
      // Passive ghosts are no part of the stage. A unit diagonal keeps them out of the way.
      for (int v = 0; v < pattern_->variables(); ++v) {
        if (pattern_->roles[v] != Role::passive) continue;
        rows_.push_back(v + 1);
        columns_.push_back(v + 1);
        ++passive_;
      }
      values_.assign(rows_.size(), 1);
      vector_.resize(pattern_->variables());
    });
  }

  void factor(Indexed values, double threshold) {
    condensed_ = false;
    for (int e = 0; e < count(values_) - passive_; ++e) values_[e] = values[e];
    for (int round = 0; round < kMostRounds && !condensed_; ++round) {
      if (!analysed_ && !analyse()) return;
      // A stage that is not condensed here goes to our own kernels.
      if (!mumps_.factor_unless_singular({threshold, kTiny})) return;
      condensed_ = mumps_.infog(28) == 0;
      analysed_ = condensed_;
      group_.together([&] {
        for (const MUMPS_INT null : mumps_.null_pivots()) kept_.insert(kept_.begin(), null - 1);
        moved_ += count(mumps_.null_pivots());
      });
    }
  }

  [[nodiscard]] std::optional<Remainder> remainder() const {
    if (!condensed_) return std::nullopt;
    return Remainder{std::span(kept_).first(moved_), {&block_, 1}};
  }

  [[nodiscard]] PivotTally tally() const {
    if (!condensed_) return {};
    PivotTally tally = mumps_.tally();
    tally.positive -= passive_;
    return tally;
  }

  void multiply_into(SignedLog& determinant) const {
    if (condensed_) mumps_.multiply_into(determinant);
  }

  /// MUMPS keeps the interior's share of the right-hand side between the two passes.
  void substitute(double* x, bool forward) {
    if (!condensed_) return;
    if (forward) {
      for (int v = 0; v < count(vector_); ++v) vector_[v] = x[v];
    } else {
      for (int i = 0; i < count(kept_); ++i) reduced_[i] = x[kept_[i]];
    }
    mumps_.icntl(26) = !has_schur_ ? 0 : forward ? 1 : 2;
    if (has_schur_ || forward) mumps_.solve();
    if (forward) {
      for (int i = 0; i < count(kept_); ++i) x[kept_[i]] = reduced_[i];
    } else {
      for (int v = 0; v < count(vector_); ++v) x[v] = vector_[v];
    }
  }

 private:
  /// Returns false if no interior is left, which MUMPS does not allow.
  bool analyse() {
    const int size = count(kept_);
    if (!group_.any(size + passive_ < count(vector_) && count(values_) > passive_)) return false;
    has_schur_ = group_.any(size > 0);
    group_.together([&] {
      schur_rows_.clear();
      for (const int variable : kept_) schur_rows_.push_back(variable + 1);
      schur_.assign(static_cast<std::size_t>(size) * size, 0);
      reduced_.resize(size);
    });
    block_ = {kept_.data(), {schur_.data(), size, size, true}};
    mumps_->n = count(vector_);
    mumps_->nnz = count(values_);
    mumps_->irn = rows_.data();
    mumps_->jcn = columns_.data();
    mumps_->a = values_.data();
    mumps_->rhs = vector_.data();
    // The whole Schur complement by columns, on a process grid that is just the host.
    mumps_.icntl(19) = has_schur_ ? 3 : 0;
    mumps_->nprow = mumps_->npcol = 1;
    mumps_->mblock = mumps_->nblock = 64;
    mumps_->size_schur = mumps_->lredrhs = size;
    mumps_->schur_lld = std::max(size, 1);
    mumps_->listvar_schur = schur_rows_.data();
    mumps_->schur = schur_.data();
    mumps_->redrhs = reduced_.data();
    mumps_.analyse();
    analysed_ = true;
    return true;
  }

  const Communicator& group_;
  const StagePattern* pattern_;
  MumpsInstance mumps_;
  std::vector<int> kept_;  ///< The rows that were moved, then the interface.
  int moved_ = 0;
  int passive_ = 0;
  bool analysed_ = false;
  bool has_schur_ = false;
  bool condensed_ = false;
  std::vector<MUMPS_INT> rows_, columns_, schur_rows_;
  std::vector<double> values_, schur_, vector_, reduced_;
  Remainder::Block block_{};
};

MumpsStages::MumpsStages(const ScaledSystem& system)
    : system_(system), group_(system.comm(), group_leader(system.matrix())) {
  const StageView& matrix = system.matrix();
  const int stages = std::min(group_.max(matrix.local_stages()), kMostStages);
  system.comm().together([&] {
    numbers_ = largest_stages(matrix);
    for (int i = 0; i < stages; ++i) {
      stages_.push_back(std::make_unique<Stage>(
          group_, group_.rank() == 0 ? &matrix.pattern(numbers_[i]) : nullptr));
    }
  });
}

MumpsStages::~MumpsStages() = default;

void MumpsStages::factor(double threshold) {
  for (int i = 0; i < count(stages_); ++i) {
    stages_[i]->factor(group_.rank() == 0 ? system_.values(numbers_[i]) : Indexed(), threshold);
  }
}

std::optional<Remainder> MumpsStages::remainder(int stage) const {
  const auto found = std::ranges::lower_bound(numbers_, stage);
  if (found == numbers_.end() || *found != stage) return std::nullopt;
  return stages_[found - numbers_.begin()]->remainder();
}

PivotTally MumpsStages::tally() const {
  PivotTally total;
  for (const auto& stage : stages_) total += stage->tally();
  return total;
}

void MumpsStages::multiply_into(SignedLog& determinant) const {
  for (const auto& stage : stages_) stage->multiply_into(determinant);
}

void MumpsStages::forward(double* x) {
  substitute(x, true);
}

void MumpsStages::backward(double* x) {
  substitute(x, false);
}

void MumpsStages::substitute(double* x, bool forward) {
  for (int i = 0; i < count(stages_); ++i) {
    stages_[i]->substitute(group_.rank() == 0 ? x + system_.layout().slot(numbers_[i], 0) : nullptr,
                           forward);
  }
}

}  // namespace tricycle::detail
