#pragma once

#include "mpcc/pairs.hpp"

namespace tricycle::detail {

/// Collective. Solves a user's model, with or without complementarity, from `point`, which becomes
/// the last iterate.
NlpResult solve_model(const Communicator& comm, Nlp& model, const Complements& complements,
                      NlpOptions options, KktCache& cache, Point& point);

}  // namespace tricycle::detail
