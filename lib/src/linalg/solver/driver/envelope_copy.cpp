#include "solver/driver/envelope_copy.hpp"

#include "analysis/envelope.hpp"
#include "solver/driver/strict_copy.hpp"
#include "solver/solver_options.hpp"

namespace tricycle::detail {
namespace {

/// Returns false if an entry joins an interior row to a ghost that condensation must not see.
bool widen(Envelope& envelope, const StageView& view, std::span<const EntryLine<int>> lines) {
  for (const EntryLine<int>& line : lines) {
    const std::vector<Role>& roles = view.pattern(0).roles;
    for (int k = 0; k < line.length; ++k) {
      const EntryLine<int> entry = line.from(k, 1);
      const auto [low, high] = std::minmax(entry.row, entry.column);
      if (roles[high] == Role::passive && roles[low] == Role::interior) return false;
      envelope.join(low, high);
    }
  }
  return true;
}

}  // namespace

EnvelopeCopy::EnvelopeCopy(const StagedMatrix& matrix, const SolverOptions& given)
    : options_(resolve(matrix.comm(), StrictCopy::options_from(given), matrix.symmetric())),
      view_(matrix, StageView::Stages::one_a_rank) {
  options_.method = Method::partitioned;
  matrix.comm().together([&] {
    system_.emplace(view_, options_.threads);
    refinement_.emplace(*system_, matrix.symmetric());
  });
}

bool EnvelopeCopy::plan(const WantedEntries& wanted, double most_entries) {
  const Communicator& comm = view_.comm();
  factors_.reset();
  // The last rank starts from the end of the chain, so that it need not carry its cut along.
  const bool last = view_.first_stage() > 0 && view_.first_stage() + 1 == view_.owners().stages();
  std::optional<Envelope> envelope;
  double entries = HUGE_VAL;
  comm.together([&] {
    envelope.emplace(system_->pattern(), system_->kept(), last);
    if (wanted.have_slots() && widen(*envelope, view_, wanted.lines()))
      entries = envelope->entries();
  });
  if (comm.sum(entries) > most_entries) return false;

  std::unique_ptr<Condensation> condensation;
  comm.together([&] {
    condensation = std::make_unique<Condensation>(
        *system_, options_, [fixed = std::move(*envelope)] { return fixed.analysis(); });
  });
  comm.cautiously([&] { factors_.emplace(*system_, std::move(condensation), options_); });
  return true;
}

bool EnvelopeCopy::factor() {
  system_->refresh();
  if (!system_->diagonal_is_strong()) return false;
  const Outcome outcome =
      factors_->factor({{options_.pivot_threshold, options_.null_tolerance}}, nullptr);
  if (outcome.overwhelmed || !outcome.null_pivots.empty()) return false;
  refinement_->set_factors(*factors_, {});
  return refinement_->error_of_factors() <= Driver::kErrorOfAccurateFactors;
}

}  // namespace tricycle::detail
