// Telling that a problem is unbounded.
//
// Newton steps along a ray are only as long as the inverse of the Hessian's shift, and rounding
// limits how small that shift can be. The iterates may then never get as far as
// diverging_iterates_tol. So once they have grown large, the last step is extended that far. If the
// point there is feasible and the objective has kept falling, it is the iterate that shows
// divergence. An objective may also fall without end while the variables stay moderate.
#pragma once

#include "ipm/barrier.hpp"

namespace tricycle::detail {

class DivergenceWatch {
 public:
  DivergenceWatch(Barrier& barrier, Context& context) : barrier_(barrier), context_(context) {}

  /// Collective. Call at each iterate, with the direction that led to it. If it returns true, the
  /// iterate may have been moved.
  bool diverges(Iterate& iterate, const Direction& last, const Errors& errors);

 private:
  bool follow_ray(Iterate& iterate, const Vector& step);

  Barrier& barrier_;
  Context& context_;
  double next_look_ = 0;  ///< The size of x at which a ray is tried next.
  double lowest_objective_ = 0;
};

}  // namespace tricycle::detail
