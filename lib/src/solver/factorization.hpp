#pragma once

#include <vector>

#include "core/communicator.hpp"
#include "kernels/pivots.hpp"
#include "solver/scaled_system.hpp"
#include "tricycle/report.hpp"

namespace tricycle::detail {

/// How cautiously to factor. The driver raises it when the factors prove poor.
struct Care {
  PivotRule rule;
  /// Leaves out the kernels whose pivots are not all checked against the threshold itself.
  bool strict = false;
  /// The automatic shift of slack regularization, on the equilibrated matrix.
  double shift = 1e-8;
};

/// What a factorization found.
struct Outcome {
  PivotTally tally;
  std::vector<Index> null_pivots;
  std::vector<int> shifted_blocks;
  Work work;
  /// Delays piled up and the factorization was abandoned.
  bool overwhelmed = false;

  /// Collective. Turns each rank's own share into the total.
  void combine(const Communicator& comm);
};

/// The factors of a ScaledSystem, by one method.
class Factorization {
 public:
  virtual ~Factorization() = default;
  /// Collective.
  virtual Outcome factor(const Care& care) = 0;
  /// Collective. Replaces a right-hand side by the solution, with any values in the ghosts.
  virtual void solve(WorkVector& x) = 0;
};

}  // namespace tricycle::detail
