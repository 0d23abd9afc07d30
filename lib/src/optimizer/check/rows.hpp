// Finding and naming the rows that a point violates. Everything here is collective.
#pragma once

#include <string>

#include "problem/context.hpp"
#include "problem/nlp.hpp"

namespace tricycle::detail {

/// The limit for an error relative to the size of what it is an error of. Such tests are there to
/// catch a point that is wrong in its leading digits.
inline double relative_tolerance(double tol) {
  return std::sqrt(std::max(tol, 1e-8));
}

/// Names a variable or constraint whose lower bound is above its upper bound; empty if none has.
std::string crossed_bounds(const Nlp& nlp, const Communicator& comm);

/// The end of a message on infeasibility: the most violated rows, and one dependent set.
std::string violated_rows(Nlp& nlp, const Communicator& comm, const Vector& x,
                          const std::vector<DependentConstraint>& dependent);

/// Names the rows that are violated for the size of their terms, once x is moved inside its bounds.
/// A violation that could come from variables that are zero but for noise does not count.
std::string doubtful_rows(Nlp& nlp, const Communicator& comm, double tol, In x);

}  // namespace tricycle::detail
