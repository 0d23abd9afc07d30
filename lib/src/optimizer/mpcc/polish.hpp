// The last phase of every method for complementarity. A branch holds one side of each pair at its
// bound, which leaves an ordinary program. Polishing solves the branch that the method has come
// close to, so that the pairs are complementary to rounding.
//
// A point with biactive pairs lies on several branches. It is B-stationary if it is stationary on
// each. One set of multipliers proves that for every branch whose free sides all have multipliers
// that are not negative. The branches that no set covers are solved in turn: each either descends,
// and the point moves there, or gives one more set.
#pragma once

#include <optional>

#include "ipm/judge.hpp"
#include "mpcc/pairs.hpp"

namespace tricycle::detail {

/// A point of an MPCC, with the judge's verdict on it.
struct Candidate {
  /// Collective. Also sets the bound multipliers of the pairs' variables to those of the MPCC,
  /// thesis (6.7).
  Candidate(PairedNlp& nlp, const Judge& judge, const Communicator& comm, Point solution);

  Point point;
  Verdict verdict;
  Stationarity kind;
  bool b_stationary;
  /// Set if the point is not a solution but the end of a branch that is unbounded.
  bool diverging = false;
};

/// Collective. The strongest class that the multipliers of all ranks' biactive pairs show.
Stationarity class_of(std::span<const Biactive> pairs, const Communicator& comm);

/// Collective. Nothing if the branch of `near` has no solution near it.
std::optional<Candidate> polish(PairedNlp& nlp, const Judge& judge, Context& context,
                                const Point& near);

}  // namespace tricycle::detail
