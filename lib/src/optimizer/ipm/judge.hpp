// The check that stands between every method and its verdict. It evaluates the model afresh, as
// the user gave it, at the point and with the multipliers that are to be returned:
//
//     feasibility       the violation of bounds and constraints
//     complementarity   multiplier * distance from its bound; and the two sides of each pair
//     stationarity      grad f + J^T lambda - z_lower + z_upper, and multipliers of the wrong sign
//
// Each is measured twice. The absolute figure is held against the user's tolerances. The relative
// one divides by the magnitudes of ipm/magnitudes.hpp, so that no choice of units can hide an
// error.
#pragma once

#include <cmath>
#include <string>

#include "ipm/complements.hpp"
#include "ipm/context.hpp"
#include "ipm/magnitudes.hpp"

namespace tricycle::detail {

/// What the check found. The numbers are the same on all ranks; the lists are this rank's.
struct Verdict {
  struct Figures {
    double feasibility = 0, complementarity = 0, stationarity = 0;
    /// The smaller side of a pair, at its largest.
    double pair_distance = 0;
  };

  double objective = 0;
  Figures absolute, relative;
  double largest_product = 0;
  /// The part of the objective that is owed to relaxed bounds, or to the residuals of equalities.
  double relative_gain = 0;
  /// How far the objective may be from that of the exact solution nearby.
  double uncertainty = 0;
  std::vector<Biactive> biactive;
  /// For a variable, this is raised to the step that its slope and curvature call for.
  Magnitudes sizes;

  /// Whether the point is feasible for its size, however large that is.
  [[nodiscard]] bool is_feasible() const {
    return std::max(relative.feasibility, relative.pair_distance) <= 1e-6;
  }
  /// Whether both sides of some pair are too far from their bounds for the status optimal.
  [[nodiscard]] bool has_open_pair(const NlpOptions& options) const;
  /// Why the point does not deserve the status optimal or acceptable; empty if it does.
  [[nodiscard]] std::string objection(Status status, const NlpOptions& options) const;
};

/// Everything here is collective.
class Judge {
 public:
  Judge(Nlp& model, const Complements& complements, Context& context, Vector start);

  [[nodiscard]] Verdict operator()(const Point& point) const;

  /// Whether `lambda` weighs the rows into a violation that no variable can lower by a tenth. It
  /// also raises `sizes` to the steps that would lower it.
  [[nodiscard]] bool confirms_infeasible(const Point& point, Magnitudes& sizes) const;

 private:
  Nlp& model_;
  const Complements& complements_;
  Context& context_;
  Vector start_, start_c_;
  double start_objective_;
};

}  // namespace tricycle::detail
