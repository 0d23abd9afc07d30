// Telling that a problem is unbounded. The witness is a feasible point, lower than the feasible
// ones before it, at which either a variable is beyond diverging_iterates_tol or the objective has
// fallen by that factor. That must be the work of variables that have no bound in their way.
//
// Newton steps along a ray are only as long as the inverse of the Hessian's shift, and rounding
// limits how small that shift can be. The iterates may then never get far enough. So once they have
// grown large, the last step is extended to see whether it leads to a witness.
#pragma once

#include "ipm/barrier.hpp"
#include "ipm/settings.hpp"

namespace tricycle::detail {

class DivergenceWatch {
 public:
  /// The variables from `model_variables` on are slacks.
  DivergenceWatch(Barrier& barrier, const Communicator& comm, const Settings& settings,
                  RowOrigins origins, int model_variables)
      : barrier_(barrier),
        comm_(comm),
        settings_(settings),
        origins_(origins),
        model_variables_(model_variables) {}

  /// Collective. Call at each iterate, with the step that led to it. For Status::diverging, the
  /// iterate becomes the witness.
  std::optional<Ending> ending_at(Iterate& iterate, const Vector& step, const Errors& errors);

 private:
  /// The part of a vector along which the model's variables meet no bound.
  [[nodiscard]] Vector unbounded_part(const Vector& vector) const;
  [[nodiscard]] bool is_feasible(const Iterate& iterate) const;
  bool follow_ray(Iterate& iterate, const Vector& step);

  Barrier& barrier_;
  const Communicator& comm_;
  const Settings& settings_;
  RowOrigins origins_;
  int model_variables_;
  Vector start_;
  double next_look_ = 0;  ///< The size of x at which a ray is tried next.
  double endless_fall_ = 0;
  double lowest_objective_ = HUGE_VAL;  ///< Of the first iterate and the feasible ones.
  int steps_beyond_ = 0;
};

}  // namespace tricycle::detail
