#pragma once

#include "check/verdict.hpp"
#include "ipm/interior_point.hpp"
#include "mpcc/pairs.hpp"

namespace tricycle::detail {

/// What every part of a method for complementarity works with.
struct Mpcc {
  PairedNlp& nlp;
  const Examiner& examine;
  Context& context;
  const Settings& settings;
};

/// A run on a stand-in for an MPCC, seen as a point of the MPCC itself.
struct Candidate : Run {
  /// Collective. Sets the bound multipliers of the pairs' variables to those of thesis (6.7).
  Candidate(const Mpcc& mpcc, Run run);

  [[nodiscard]] bool diverges() const { return ending.status == Status::diverging; }

  Verdict verdict;
  Stationarity kind;
  bool b_stationary;
};

}  // namespace tricycle::detail
