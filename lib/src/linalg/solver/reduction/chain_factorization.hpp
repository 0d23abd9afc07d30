// Our own factorization, in two halves. With I the interiors of the stages and C the cuts between
// them,
//
//     | A_II  A_IC |  =  | I              | | A_II    | | I  A_II^-1 A_IC |
//     | A_CI  A_CC |     | A_CI A_II^-1 I | |       S | |          I      |.
//
// The condensation factors A_II, each rank by itself. The reduction factors S, which is block
// tridiagonal. A solve goes forward through both, and back.
#pragma once

#include <memory>
#include <optional>
#include <vector>

#include "solver/condensation/condensation.hpp"
#include "solver/condensation/stage_elements.hpp"
#include "solver/factorization.hpp"
#include "solver/reduction/reduction.hpp"

namespace tricycle::detail {

/// Condensation of the stages, then reduction of the chain by partitioned, tcr or ycr.
class ChainFactorization final : public Factorization {
 public:
  /// Collective. The options are resolved, and name one of those methods.
  ChainFactorization(ScaledSystem& system, std::unique_ptr<Condensation> condensation,
                     const SolverOptions& options);

  Outcome factor(const Care& care, WorkVector* scratch) override;
  void forget_plan() override { condensation_->forget_plan(); }
  void solve(WorkVector& x, bool transposed) override;
  [[nodiscard]] int most_blocks() const override;
  void solve_blocks(VectorBlocks x, bool transposed) override;
  double probe(WorkVector& scratch, std::uint64_t seed) override;
  void multiply_into(SignedLog& determinant) const override;
  [[nodiscard]] const Condensation* condensation_for_inverse() const override;
  void invert_kept(KeptInverse& kept) override;

 private:
  Outcome reduce(const PivotRule& rule, Outcome outcome, std::exception_ptr failure,
                 const double* probe = nullptr);
  Outcome reduce_with_slack(const Care& care, const Outcome& condensed,
                            const std::exception_ptr& failure);
  void solve_chain(double* x, int width, bool transposed);

  ScaledSystem& system_;
  std::unique_ptr<Condensation> condensation_;
  bool slack_;
  double penalty_;
  Trace trace_;
  std::function<bool()> stop_;
  std::optional<StageElements> stages_;
  std::optional<Reduction> reduction_;
  std::vector<int> shifted_;
  Index factor_entries_ = 0;
};

}  // namespace tricycle::detail
