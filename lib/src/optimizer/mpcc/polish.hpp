// The last phase of every method for complementarity. A branch holds one side of each pair at its
// bound, which leaves an ordinary program. Polishing solves the branch that the method has come
// close to, so that the pairs are complementary to rounding.
//
// A point with biactive pairs lies on several branches. It is B-stationary if it is stationary on
// each. One set of multipliers proves that for every branch whose free sides all have multipliers
// that are not negative. The branches that no set covers are solved in turn: each either descends,
// and the point moves there, or gives one more set.
#pragma once

#include "mpcc/candidate.hpp"

namespace tricycle::detail {

/// Collective. The solution on the branch nearest to a point, or on a lower one next to that.
/// Nothing if the nearest branch is not solved in a few steps, or its objective is above `ceiling`.
std::optional<Candidate> polish(const Mpcc& mpcc, const Point& near, double ceiling);

/// Collective. The solution on the branch where a method ended, if there is one nearby and the
/// options allow. Otherwise it is the method's own point, which is a solution only if it passes.
Candidate finish(const Mpcc& mpcc, Run run);

}  // namespace tricycle::detail
