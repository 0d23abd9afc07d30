#pragma once

#include <vector>

#include "core/communicator.hpp"
#include "kernels/pivots.hpp"
#include "solver/scaled_system.hpp"
#include "tricycle/report.hpp"

namespace tricycle::detail {

class Condensation;
class KeptInverse;

/// What a factorization found.
struct Outcome {
  PivotTally tally;
  std::vector<Index> null_pivots;
  std::vector<int> shifted_blocks;
  Work work;
  /// Of the condensation, as kernels/front_cost.hpp counts; in the total, of the busiest rank.
  double cost = 0, planned_cost = 0;
  /// From a probe (kernels/probe.hpp), or infinity if there was none.
  double sensitivity = HUGE_VAL;
  /// Delays piled up and the factorization was abandoned.
  bool overwhelmed = false;

  /// Collective. Turns each rank's own share into the total. If `failure` is set on any rank, all
  /// throw it instead.
  void combine(const Communicator& comm, const std::exception_ptr& failure = nullptr);
};

/// How many blocks of right-hand sides our own factors best take in one sweep. More blocks read the
/// factors less often, but push the vectors out of the cache.
inline int blocks_at_once(Index factor_entries, Index order) {
  constexpr Index kEntriesInARowForABlock = 48;
  return static_cast<int>(
      std::clamp<Index>(factor_entries / (kEntriesInARowForABlock * order), 1, kMostBlocks));
}

/// The factors of a ScaledSystem, by one method.
class Factorization {
 public:
  virtual ~Factorization() = default;
  /// Collective. If `scratch` is given, it may be used for a probe along the way.
  virtual Outcome factor(const Care& care, WorkVector* scratch) = 0;
  /// The next factorization orders the rows afresh, with the system's present partners.
  virtual void forget_plan() {}
  /// Collective. Replaces a right-hand side by the solution, with any values in the ghosts.
  virtual void solve(WorkVector& x, bool transposed) = 0;
  /// How many blocks of kBlockColumns interleaved vectors are best solved at once; 0 if none can
  /// be.
  [[nodiscard]] virtual int most_blocks() const = 0;
  /// Collective. The same as `solve` for such blocks.
  virtual void solve_blocks(VectorBlocks x, bool transposed) = 0;
  /// Collective. The sensitivity of kernels/probe.hpp, or infinity if the pivots are not known.
  virtual double probe(WorkVector& /*scratch*/, std::uint64_t /*seed*/) { return HUGE_VAL; }
  /// Multiplies by this rank's pivots.
  virtual void multiply_into(SignedLog& determinant) const = 0;

  /// This rank's condensation, if the present factors can give the inverse on what it leaves to the
  /// levels above. Otherwise null, on all ranks.
  [[nodiscard]] virtual const Condensation* condensation_for_inverse() const { return nullptr; }
  /// Collective, and only for such factors. Adds that part of the inverse to `kept`, which is
  /// empty. If it fails, all ranks throw.
  virtual void invert_kept(KeptInverse& /*kept*/) {}
};

}  // namespace tricycle::detail
