#pragma once

#include "check/verdict.hpp"
#include "ipm/interior_point.hpp"

namespace tricycle::detail {

struct PairedRun {
  Run run;
  std::optional<ComplementarityResult> pairs{};
};

/// Collective. As solve_nlp, for a model with complementarity, by the one method of the settings.
PairedRun solve_mpcc(Nlp& model, const Complements& complements, const Examiner& examine,
                     Context& context, Settings settings, Point start);

}  // namespace tricycle::detail
