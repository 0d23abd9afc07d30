#pragma once

#include <memory>
#include <optional>
#include <vector>

#include "kernels/pivots.hpp"
#include "kernels/remainder.hpp"
#include "solver/scaled_system.hpp"

namespace tricycle::detail {

/// The MUMPS stage kernel: each stage is condensed by MUMPS's Schur complement, on a communicator
/// made of its owner and the ranks after it that own no stage.
///
/// MUMPS cannot delay a pivot into the Schur block. So the rows that it finds null or tiny are
/// moved to the interface, where they stay for later factorizations, and the stage is factored
/// again.
class MumpsStages {
 public:
  /// Each stage needs its own MUMPS instance, which holds two communicators for as long as it keeps
  /// its factors, and MPICH has only 2,048 of those. So MUMPS takes at most this many stages of a
  /// rank, the largest ones, and the pivoting kernel takes the others.
  static constexpr int kMostStages = 128;

  /// Collective on all ranks; everything else is collective on one owner and its helpers.
  explicit MumpsStages(const ScaledSystem& system);
  ~MumpsStages();

  void factor(double threshold);
  /// Nothing if MUMPS did not condense the stage, which leaves it to the pivoting kernel.
  [[nodiscard]] std::optional<Remainder> remainder(int stage) const;
  [[nodiscard]] PivotTally tally() const;
  void forward(double* x);
  void backward(double* x);

 private:
  class Stage;

  void substitute(double* x, bool forward);

  const ScaledSystem& system_;
  Communicator group_;
  std::vector<std::unique_ptr<Stage>> stages_;
  std::vector<int> numbers_;  ///< On the owner, the local number of each of stages_, ascending.
};

}  // namespace tricycle::detail
