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

  Outcome factor(const Care& care) override;
  void solve(WorkVector& x) override;

 private:
  Outcome reduce(const PivotRule& rule, std::exception_ptr failure);
  Outcome reduce_with_slack(const Care& care, const std::exception_ptr& failure);

  ScaledSystem& system_;
  std::unique_ptr<Condensation> condensation_;
  bool slack_;
  double penalty_;
  Trace trace_;
  std::optional<StageElements> stages_;
  std::optional<Reduction> reduction_;
  std::vector<int> shifted_;
};

}  // namespace tricycle::detail
