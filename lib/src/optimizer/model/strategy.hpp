// The strategy: a short list of attempts at a model, under the one budget of max_iter and the time
// limits. An attempt is a method, as it stands or with one change that an earlier outcome
// suggests. Each starts from the user's point, and is made only if the best outcome so far calls
// for it. Every outcome is checked against the model as it was given, and the best is returned.
#pragma once

#include "problem/complements.hpp"
#include "problem/context.hpp"
#include "problem/nlp.hpp"

namespace tricycle::detail {

/// Collective. Solves a user's model, with or without complementarity, from `point`, which becomes
/// the point that the result is about. The result's message takes over the memory of `spare_text`.
NlpResult solve_model(const Communicator& comm, Nlp& model, const Complements& complements,
                      const NlpOptions& options, SolveCache& cache, Point& point,
                      const Observer& observer = {}, std::string spare_text = {});

}  // namespace tricycle::detail
