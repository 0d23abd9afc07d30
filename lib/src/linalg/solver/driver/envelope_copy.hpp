#pragma once

#include <optional>

#include "solver/driver/refinement.hpp"
#include "solver/inverse/wanted_entries.hpp"
#include "solver/reduction/chain_factorization.hpp"

namespace tricycle::detail {

/// A second factorization of a sparse chain, by the frontal method (analysis/envelope.hpp), whose
/// fronts hold a list of wanted entries. Where those fill much of the blocks, no ordering would do
/// better, and this one costs no analysis and no storage for each entry. Its pivots are as strict
/// as those of a StrictCopy, but it has no matching and no recovery.
class EnvelopeCopy {
 public:
  /// Collective. `given` are the options of the first factorization.
  EnvelopeCopy(const StagedMatrix& matrix, const SolverOptions& given);

  /// Collective. Plans for entries of system(). Returns false if the fronts cannot hold them, or if
  /// L would have more than `most_entries` entries.
  bool plan(const WantedEntries& wanted, double most_entries);
  /// Collective. Factors the matrix's present values. Returns whether the factors are accurate
  /// without refinement. Without a matching, that is known only if the diagonal is strong.
  bool factor();

  [[nodiscard]] ScaledSystem& system() { return *system_; }
  [[nodiscard]] Factorization& factors() { return *factors_; }

 private:
  SolverOptions options_;
  StageView view_;
  std::optional<ScaledSystem> system_;
  std::optional<Refinement> refinement_;
  std::optional<ChainFactorization> factors_;
};

}  // namespace tricycle::detail
