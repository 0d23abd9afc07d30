// The check that stands between every method and its status. It evaluates the model afresh, as the
// user gave it, at the point and with the multipliers that are to be returned:
//
//     feasibility       the violation of bounds and constraints
//     complementarity   multiplier * distance from its bound; and the two sides of each pair
//     stationarity      grad f + J^T lambda - z_lower + z_upper, and multipliers of the wrong sign
//
// These are held against the user's tolerances, and against nothing else.
#pragma once

#include <string>

#include "problem/complements.hpp"
#include "problem/context.hpp"
#include "problem/nlp.hpp"

namespace tricycle::detail {

/// What the check found. The numbers are the same on all ranks; the list is this rank's.
struct Verdict {
  double objective = 0;
  double violation = 0, stationarity = 0, complementarity = 0;
  /// The first two, leaving out what rounding can account for.
  double sure_violation = 0, sure_stationarity = 0;
  /// The smaller side of a pair and the product of its sides, each at its largest.
  double pair_distance = 0, largest_product = 0;
  /// How far the objective may be from that of the exact solution nearby.
  double uncertainty = 0;
  /// With pairs, how much the objective changes as the variables do by their sizes, up to 1.
  double objective_size = 1;
  /// With pairs, whether the gradient of the Lagrangian is small for the sizes of the variables.
  bool is_balanced = true;
  std::vector<Biactive> biactive;

  /// Why the point does not deserve the status optimal or acceptable; empty if it does.
  [[nodiscard]] std::string objection(Status status, const NlpOptions& options) const;
};

class Examiner {
 public:
  /// Collective.
  Examiner(Nlp& model, const Complements& complements, const Context& context, In start);

  [[nodiscard]] bool has_pairs() const { return has_pairs_; }
  /// Collective. The point may have further variables and rows at its end. `mu` is the product that
  /// each bound is meant to have.
  [[nodiscard]] Verdict operator()(Point point, double mu = 0) const;

 private:
  Nlp& model_;
  const Complements& complements_;
  const Context& context_;
  bool has_pairs_;
  double start_objective_;
};

}  // namespace tricycle::detail
