#pragma once

#include "ipm/doubt.hpp"

namespace tricycle::detail {

/// What came of one run of the interior point method.
struct Run {
  Ending ending;
  /// The best point that met the tolerances, or else the last.
  Point point;
  double objective = 0;
  double objective_scale = 1;
  NlpResult::Scaled scaled{};
  Doubt doubt{};  ///< What remains of it.
  /// Whether the barrier terms outweighed a small objective, and may have led away from its
  /// minimum.
  bool was_swamped = false;
  std::vector<DependentConstraint> dependent{};

  /// Whether this solution is higher than an earlier one by more than that one's doubt explains.
  [[nodiscard]] bool is_worse_than(const Run& earlier) const {
    const Doubt& old = earlier.doubt;
    return old.rows.empty() && objective > earlier.objective + 10 * std::max(old.change, old.limit);
  }
};

/// Collective.
Run solve_nlp(Nlp& nlp, Context& context, const Settings& settings, const Point& start);

}  // namespace tricycle::detail
