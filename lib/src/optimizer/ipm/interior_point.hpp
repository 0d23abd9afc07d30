#pragma once

#include "ipm/doubt.hpp"
#include "ipm/saddle.hpp"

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
  SecondOrder second_order{};  ///< Its way out is in the units of `point`.

  /// A solution with a higher objective is a worse one. Only mending what this one violates can
  /// justify a rise.
  [[nodiscard]] double ceiling() const {
    return doubt.rows.empty() ? objective + 10 * std::max(doubt.rise, doubt.limit) : HUGE_VAL;
  }
};

/// Collective. A run that ends on a saddle is followed by one from beside it; the lower is
/// returned.
Run solve_nlp(Nlp& nlp, Context& context, const Settings& settings, const Point& start);

}  // namespace tricycle::detail
