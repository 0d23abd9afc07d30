// The solvers of runs of IPOPT that have ended. A controller calls IPOPT at every sample with the
// same pattern, and the analysis would otherwise take a third of each call.
//
// A few are kept, in bounded memory, and the one unused for longest goes first. A solver is either
// here or with one run, so threads never share one.
#pragma once

#include <memory>

#include "ipopt/step_solver.hpp"

namespace tricycle::ipopt {

/// A spare one with this pattern, or else a new one.
std::unique_ptr<StepSolver> solver_for(const LowerPattern& pattern);

/// Takes a solver whose run has ended, or null.
void retire(std::unique_ptr<StepSolver> solver) noexcept;

}  // namespace tricycle::ipopt
