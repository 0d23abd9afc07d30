#pragma once

#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "tricycle/nlp_options.hpp"
#include "tricycle/triplets.hpp"

namespace tricycle {

enum class Status {
  optimal,
  acceptable,  ///< Only the looser tolerances were met, or a doubt about the point remains.
  infeasible,  ///< The infeasibility is at a local minimum.
  diverging,
  iteration_limit,
  time_limit,
  interrupted,
  failed
};

/// What lies behind Status::failed or Status::time_limit, where that can be told.
enum class Cause {
  none,
  cpu_time,     ///< The limit was max_cpu_time, and not max_wall_time.
  not_finite,   ///< A function or a derivative is undefined.
  small_steps,  ///< The steps became too small to matter.
  restoration,  ///< Feasibility restoration failed.
  runaway       ///< The iterates grew without end, but not as feasible points that descend.
};

/// The classes of thesis 6.2.1, strongest first. `none` is a point that is not stationary.
enum class Stationarity { strong, m, c, a, weak, none };

struct DependentConstraint {
  std::string name;
  /// Filled if NlpOptions::explain_dependence is set.
  std::vector<std::string> depends_on;
};

/// Active constraints whose gradients are dependent, by name. A bound goes by its variable.
struct DependentActiveSet {
  std::vector<std::string> lower_bounds, upper_bounds, inequalities, equalities;
};

struct ComplementarityResult {
  MpccMethod method = MpccMethod::automatic;  ///< The method that found the point.
  double largest_product = 0;
  std::string worst_pair;
  Stationarity stationarity = Stationarity::none;
  Index biactive_pairs = 0;
  /// Whether it is proven that no branch through the point descends, to first order.
  bool b_stationary = false;
};

/// The same on all ranks.
struct NlpResult {
  Status status = Status::failed;
  /// One sentence on the outcome, naming the constraints at fault if there are any.
  std::string message;
  /// In the model's own sense, without penalties.
  double objective = 0;
  /// The largest violation of the model's own constraints and bounds.
  double primal_infeasibility = 0;
  /// All of them: restoration, and every round and retry of an MPCC.
  int iterations = 0;
  int factorizations = 0;
  /// How many KKT patterns this solve had to analyse.
  int analyses = 0;
  int stages = 0;
  Method kkt_method = Method::automatic;
  /// The number of factorizations that took a fallback, and the last such fallback.
  int kkt_fallbacks = 0;
  std::string kkt_fallback;
  /// The constraints whose gradients depend on the others at the last point.
  std::vector<DependentConstraint> dependent_constraints;
  std::optional<ComplementarityResult> complementarity;
  struct Seconds {
    double total = 0, evaluation = 0, linear_algebra = 0;
  } seconds;
  /// The largest entry of the gradient of the Lagrangian, with the multipliers that are returned.
  double dual_infeasibility = 0;
  /// The largest product of a multiplier and the distance from its bound, or of a pair's two sides.
  double complementarity_error = 0;
  /// The last iterate as the barrier method saw it, after scaling. `error` is what `tol` bounds.
  struct Scaled {
    double objective = 0, primal_infeasibility = 0, dual_infeasibility = 0, complementarity = 0;
    double error = 0;
  } scaled;
  /// How often each function of the model was called.
  struct Evaluations {
    int objective = 0, gradient = 0, constraints = 0, jacobian = 0, hessian = 0;
  } evaluations;
  Cause cause = Cause::none;
  /// Whether no direction that keeps the active constraints has negative curvature; with
  /// Status::infeasible, that of the violation. Empty if it was not tested, or could not be told.
  std::optional<bool> second_order;
  /// With NlpOptions::explain_dependence, the sets that have a bound or an inequality in them.
  std::vector<DependentActiveSet> dependent_active_sets;

  [[nodiscard]] bool solved() const {
    return status == Status::optimal || status == Status::acceptable;
  }
};

std::string_view to_string(Status status);
std::string_view to_string(Stationarity stationarity);

}  // namespace tricycle
