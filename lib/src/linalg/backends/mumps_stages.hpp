#pragma once

#include <memory>
#include <optional>
#include <vector>

#include "solver/backends.hpp"

namespace tricycle::detail {

/// The MUMPS stage kernel: each stage is condensed by MUMPS's Schur complement, on a communicator
/// made of its owner and the ranks after it that own no stage.
///
/// MUMPS cannot delay a pivot into the Schur block. So the rows that it finds null or tiny are
/// moved to the interface, where they stay for later factorizations, and the stage is factored
/// again.
class MumpsStages final : public StageKernel {
 public:
  /// Collective on all ranks; everything else is collective on one owner and its helpers.
  explicit MumpsStages(const ScaledSystem& system);
  ~MumpsStages() override;

  void factor(double threshold) override;
  [[nodiscard]] std::optional<Remainder> remainder(int stage) const override;
  [[nodiscard]] PivotTally tally() const override;
  void multiply_into(SignedLog& determinant) const override;
  void forward(double* x) override;
  void backward(double* x) override;

 private:
  class Stage;

  void substitute(double* x, bool forward);

  const ScaledSystem& system_;
  Communicator group_;
  std::vector<std::unique_ptr<Stage>> stages_;
  std::vector<int> numbers_;  ///< On the owner, the local number of each of stages_, ascending.
};

}  // namespace tricycle::detail
