#pragma once

#include <functional>
#include <string>
#include <string_view>
#include <vector>

#include "tricycle/options.hpp"

namespace tricycle {

/// What is done about constraints whose gradients are dependent (thesis chapter 4).
enum class Regularization {
  automatic,  ///< `on_the_fly`.
  uniform,    ///< IPOPT's small shift on every constraint.
  big_m,      ///< A huge diagonal entry on the dependent rows, and a second factorization.
  eliminate,  ///< The dependent rows are zeroed, and the matrix is factored again.
  on_the_fly  ///< The factorization drops them as it meets them.
};

/// How complementarity is solved (thesis chapter 6).
enum class MpccMethod {
  automatic,
  rho_mu,
  mu_rho,
  reg,
  reg_comp,
  reg_eq,
  ncp,
  eliminate,
  homotopy  ///< Relaxes the pairs and the rows together. It suits systems that switch.
};

enum class Scaling { none, gradient_based, user };

/// How the barrier parameter is chosen.
enum class MuStrategy {
  monotone,  ///< It falls each time a barrier problem is solved.
  adaptive,  ///< It is chosen afresh for each step, for as long as that makes progress.
  automatic  ///< Monotone, until one barrier problem has taken 30 iterations; then adaptive.
};

/// Names that IPOPT also has mean what they do there. Must be the same on all ranks.
struct NlpOptions {
  double tol = 1e-8;
  double dual_inf_tol = 1;
  double constr_viol_tol = 1e-4;
  double compl_inf_tol = 1e-4;
  double acceptable_tol = 1e-6;
  double acceptable_constr_viol_tol = 1e-2;
  int acceptable_iter = 15;
  int max_iter = 3000;
  double max_wall_time = 1e20;
  double max_cpu_time = 1e20;
  double diverging_iterates_tol = 1e20;

  double mu_init = 0.1;
  double mu_linear_decrease_factor = 0.2;
  double mu_superlinear_decrease_power = 1.5;
  double barrier_tol_factor = 10;
  int max_soc = 4;
  int watchdog_shortened_iter_trigger = 10;

  double bound_push = 1e-2;
  double bound_frac = 1e-2;
  double bound_relax_factor = 1e-8;
  bool honor_original_bounds = false;
  bool warm_start_init_point = false;
  /// With 0, these two follow bound_push and bound_frac.
  double warm_start_bound_push = 0;
  double warm_start_bound_frac = 0;
  double warm_start_mult_bound_push = 1e-3;

  Scaling nlp_scaling_method = Scaling::gradient_based;
  double nlp_scaling_max_gradient = 100;
  /// A negative factor turns minimizing into maximizing.
  double obj_scaling_factor = 1;

  Regularization regularization = Regularization::automatic;
  /// Whether to find, for each dependent constraint, the others that it depends on, and which
  /// active bounds and inequalities are dependent.
  bool explain_dependence = false;

  MpccMethod mpcc_method = MpccMethod::automatic;
  /// The largest product of a pair that counts as complementary.
  double mpcc_tol = 1e-6;
  /// The epsilon of a reformulation; a negative one is driven to zero with mu.
  double mpcc_epsilon = -1;
  /// The first penalty.
  double mpcc_penalty = 1;
  /// Whether to finish on the identified branch, and to leave it if a neighbour descends.
  bool mpcc_polish = true;

  /// The linear solver. By name, its options take the prefix "kkt_".
  SolverOptions kkt{.null_tolerance = 1e-13,
                    .tolerance = 1e-12,
                    .mumps = {.scaling = 77, .matching = 7, .threshold = 1e-4}};

  /// Below 5 the iteration table is left out, and below 1 everything.
  int print_level = 5;
  /// Gets each line of output, on rank 0. Without it nothing is printed.
  std::function<void(const std::string&)> log;
  /// Asked once an iteration, and during long factorizations. If it says yes on any rank, all stop
  /// with Status::interrupted.
  std::function<bool()> interrupted;

  double acceptable_dual_inf_tol = 1e10;
  double acceptable_compl_inf_tol = 1e-2;
  double acceptable_obj_change_tol = 1e20;
  double mu_target = 0;
  MuStrategy mu_strategy = MuStrategy::automatic;
  /// With 0, these two follow bound_push and bound_frac.
  double slack_bound_push = 0;
  double slack_bound_frac = 0;
  /// With 0, these two follow warm_start_bound_push and warm_start_bound_frac if those are set, and
  /// otherwise the two above.
  double warm_start_slack_bound_push = 0;
  double warm_start_slack_bound_frac = 0;
  double warm_start_mult_init_max = 1e6;
  double bound_mult_init_val = 1;
  double constr_mult_init_max = 1e3;
  double nlp_scaling_min_value = 1e-8;
  int print_frequency_iter = 1;
  double print_frequency_time = 0;
  /// Whether to test the curvature at the last point, and to go on from a saddle.
  bool second_order_test = true;

  /// Sets an option from text, such as set("max_iter", "50"). Throws InputError.
  void set(std::string_view name, std::string_view value);
  /// The options that `set` knows, with their present values.
  [[nodiscard]] std::vector<OptionDescription> describe() const;
};

std::string_view to_string(MpccMethod method);

}  // namespace tricycle
