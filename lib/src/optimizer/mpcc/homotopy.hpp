// A path from a model that is easy to move in to the MPCC itself. Three things are relaxed at once:
//
//     the pairs    y z <= epsilon, as by Scholtes, from epsilon = 1 down
//     the rows     are soft (mpcc/soft_rows.hpp), and stiffen when their residuals near epsilon
//     the bounds   by the barrier, with mu a tenth of epsilon
//
// While epsilon is large, forces act at a distance, so the objective can tell which switches would
// pay. With hard rows, each cut of epsilon would leave an infeasible point next to its bounds, from
// which Newton steps are tiny and lead uphill. Soft rows give way instead, and are pulled in
// afterwards. At the end of the path the nearest branch is solved, until its rows hold.
#pragma once

#include "mpcc/candidate.hpp"

namespace tricycle::detail {

/// No one schedule suits all models. Rows that are too soft let the path settle on a jump that the
/// dynamics do not allow, and it fails. Rows that are too stiff keep it from the better minima.
enum class Course {
  usual,
  taut,  ///< The rows start softer, but are pulled in further before each cut of epsilon.
  stiff  ///< The rows start stiff.
};

/// Collective. The path is given up once it is seen to end above `ceiling`.
Candidate solve_by_homotopy(const Mpcc& mpcc, const Point& start, Course course, double ceiling);

}  // namespace tricycle::detail
