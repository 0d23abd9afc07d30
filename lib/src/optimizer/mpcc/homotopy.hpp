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

/// Collective. Rows that start too soft let the path settle on a jump that no dynamics allow, and
/// it fails. Rows that start `stiff` are safer, but tend to end at a worse minimum. The path
/// is also given up once it is seen to end above `ceiling`.
Candidate solve_by_homotopy(const Mpcc& mpcc, const Point& start, bool stiff, double ceiling);

}  // namespace tricycle::detail
