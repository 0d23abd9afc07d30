#pragma once

#include "check/verdict.hpp"
#include "ipm/interior_point.hpp"
#include "mpcc/homotopy.hpp"

namespace tricycle::detail {

/// How a method goes about its work.
struct Manner {
  bool hasty = false;             ///< A penalty method gives up once it is slow.
  Course course = Course::usual;  ///< That of the homotopy.
  double ceiling = HUGE_VAL;      ///< The homotopy gives up if it cannot end below this objective.
};

struct PairedRun {
  Run run;
  std::optional<ComplementarityResult> pairs{};
  /// Whether the objective pulls hard at sides that the pairs hold. Only then can other branches be
  /// much lower, short of the minima that the model has without its pairs.
  bool is_held_back = false;
};

/// Collective. As solve_nlp, for a model with complementarity, by the one method of the settings.
PairedRun solve_mpcc(Nlp& model, const Complements& complements, const Examiner& examine,
                     Context& context, Settings settings, Manner manner, Point start);

}  // namespace tricycle::detail
