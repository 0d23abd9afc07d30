#include "model/ipopt_options.hpp"

#include <algorithm>
#include <iterator>
#include <sstream>

#include "core/text.hpp"

namespace tricycle::detail {
namespace {

/// All of them, those that Tricycle has too. Our own table is asked first.
constexpr const char* kNames =
    // Termination.
    "tol s_max max_iter max_wall_time max_cpu_time dual_inf_tol constr_viol_tol compl_inf_tol "
    "acceptable_tol acceptable_iter acceptable_dual_inf_tol acceptable_constr_viol_tol "
    "acceptable_compl_inf_tol acceptable_obj_change_tol diverging_iterates_tol mu_target "
    // Output.
    "print_level output_file file_print_level file_append print_user_options "
    "print_options_documentation print_timing_statistics print_options_mode "
    "print_advanced_options print_info_string inf_pr_output print_frequency_iter "
    "print_frequency_time "
    // NLP.
    "nlp_lower_bound_inf nlp_upper_bound_inf fixed_variable_treatment dependency_detector "
    "dependency_detection_with_rhs num_linear_variables jacobian_approximation "
    "gradient_approximation findiff_perturbation kappa_d bound_relax_factor honor_original_bounds "
    "check_derivatives_for_naninf grad_f_constant jac_c_constant jac_d_constant hessian_constant "
    // NLP Scaling.
    "nlp_scaling_method obj_scaling_factor nlp_scaling_max_gradient "
    "nlp_scaling_obj_target_gradient nlp_scaling_constr_target_gradient nlp_scaling_min_value "
    // Initialization.
    "bound_push bound_frac slack_bound_push slack_bound_frac constr_mult_init_max "
    "bound_mult_init_val bound_mult_init_method least_square_init_primal least_square_init_duals "
    // Warm Start.
    "warm_start_init_point warm_start_same_structure warm_start_bound_push warm_start_bound_frac "
    "warm_start_slack_bound_push warm_start_slack_bound_frac warm_start_mult_bound_push "
    "warm_start_mult_init_max warm_start_entire_iterate warm_start_target_mu "
    // Miscellaneous.
    "option_file_name replace_bounds skip_finalize_solution_call timing_statistics "
    // Barrier Parameter Update.
    "mu_max_fact mu_max mu_min adaptive_mu_globalization adaptive_mu_kkterror_red_iters "
    "adaptive_mu_kkterror_red_fact filter_margin_fact filter_max_margin "
    "adaptive_mu_restore_previous_iterate adaptive_mu_monotone_init_factor "
    "adaptive_mu_kkt_norm_type mu_strategy mu_oracle fixed_mu_oracle mu_init barrier_tol_factor "
    "mu_linear_decrease_factor mu_superlinear_decrease_power mu_allow_fast_monotone_decrease "
    "tau_min sigma_max sigma_min quality_function_norm_type quality_function_centrality "
    "quality_function_balancing_term quality_function_max_section_steps "
    "quality_function_section_sigma_tol quality_function_section_qf_tol "
    // Line Search.
    "line_search_method alpha_red_factor accept_every_trial_step accept_after_max_steps "
    "alpha_for_y alpha_for_y_tol tiny_step_tol tiny_step_y_tol watchdog_shortened_iter_trigger "
    "watchdog_trial_iter_max theta_max_fact theta_min_fact eta_phi delta s_phi s_theta gamma_phi "
    "gamma_theta alpha_min_frac max_soc kappa_soc obj_max_inc max_filter_resets "
    "filter_reset_trigger corrector_type skip_corr_if_neg_curv skip_corr_in_monotone_mode "
    "corrector_compl_avrg_red_fact soc_method nu_init nu_inc rho kappa_sigma recalc_y "
    "recalc_y_feas_tol slack_move constraint_violation_norm_type "
    // Linear Solver.
    "linear_solver linear_system_scaling hsllib pardisolib linear_scaling_on_demand "
    // Step Calculation.
    "mehrotra_algorithm fast_step_computation min_refinement_steps max_refinement_steps "
    "residual_ratio_max residual_ratio_singular residual_improvement_factor neg_curv_test_tol "
    "neg_curv_test_reg max_hessian_perturbation min_hessian_perturbation perturb_inc_fact_first "
    "perturb_inc_fact perturb_dec_fact first_hessian_perturbation jacobian_regularization_value "
    "jacobian_regularization_exponent perturb_always_cd "
    // Restoration Phase.
    "expect_infeasible_problem expect_infeasible_problem_ctol expect_infeasible_problem_ytol "
    "start_with_resto soft_resto_pderror_reduction_factor max_soft_resto_iters "
    "required_infeasibility_reduction max_resto_iter evaluate_orig_obj_at_resto_trial "
    "resto_penalty_parameter resto_proximity_weight bound_mult_reset_threshold "
    "constr_mult_reset_threshold resto_failure_feasibility_threshold "
    // Hessian Approximation.
    "limited_memory_aug_solver limited_memory_max_history limited_memory_update_type "
    "limited_memory_initialization limited_memory_init_val limited_memory_init_val_max "
    "limited_memory_init_val_min limited_memory_max_skipping limited_memory_special_for_resto "
    "hessian_approximation hessian_approximation_space "
    // Derivative Checker.
    "derivative_test derivative_test_first_index derivative_test_perturbation derivative_test_tol "
    "derivative_test_print_all point_perturbation_radius "
    // MA27 Linear Solver.
    "ma27_print_level ma27_pivtol ma27_pivtolmax ma27_liw_init_factor ma27_la_init_factor "
    "ma27_meminc_factor ma27_skip_inertia_check ma27_ignore_singularity "
    // MA57 Linear Solver.
    "ma57_print_level ma57_pivtol ma57_pivtolmax ma57_pre_alloc ma57_pivot_order "
    "ma57_automatic_scaling ma57_block_size ma57_node_amalgamation ma57_small_pivot_flag "
    // MA77 Linear Solver.
    "ma77_print_level ma77_buffer_lpage ma77_buffer_npage ma77_file_size ma77_maxstore ma77_nemin "
    "ma77_small ma77_static ma77_u ma77_umax ma77_order "
    // MA86 Linear Solver.
    "ma86_print_level ma86_nemin ma86_small ma86_static ma86_u ma86_umax ma86_scaling ma86_order "
    // MA97 Linear Solver.
    "ma97_print_level ma97_nemin ma97_small ma97_u ma97_umax ma97_scaling ma97_scaling1 "
    "ma97_switch1 ma97_scaling2 ma97_switch2 ma97_scaling3 ma97_switch3 ma97_order "
    "ma97_solve_blas3 "
    // Pardiso Linear Solver.
    "pardiso_matching_strategy pardiso_redo_symbolic_fact_only_if_inertia_wrong "
    "pardiso_repeated_perturbation_means_singular pardiso_msglvl pardiso_skip_inertia_check "
    "pardiso_max_iterative_refinement_steps pardiso_order pardiso_max_iter "
    "pardiso_iter_relative_tol pardiso_iter_coarse_size pardiso_iter_max_levels "
    "pardiso_iter_dropping_factor pardiso_iter_dropping_schur pardiso_iter_max_row_fill "
    "pardiso_iter_inverse_norm_factor pardiso_iterative pardiso_max_droptol_corrections "
    // SPRAL Linear Solver.
    "spral_cpu_block_size spral_gpu_perf_coeff spral_ignore_numa spral_max_load_inbalance "
    "spral_min_gpu_work spral_nemin spral_order spral_pivot_method spral_print_level "
    "spral_scaling spral_scaling_1 spral_scaling_2 spral_scaling_3 spral_switch_1 spral_switch_2 "
    "spral_switch_3 spral_small spral_small_subtree_threshold spral_u spral_umax spral_use_gpu "
    // Mumps Linear Solver.
    "mumps_print_level mumps_pivtol mumps_pivtolmax mumps_mem_percent mumps_permuting_scaling "
    "mumps_pivot_order mumps_scaling mumps_dep_tol "
    // Left out of IPOPT's own list.
    "sb suppress_all_output debug_print_level adaptive_mu_safeguard_factor magic_steps chi_cup "
    "chi_hat chi_tilde delta_y_max epsilon_c eta_min eta_penalty fast_des_fact gamma_hat "
    "gamma_tilde kappa_x_dis kappa_y_dis min_alpha_primal mult_diverg_feasibility_tol "
    "mult_diverg_y_tol never_use_fact_cgpen_direction never_use_piecewise_penalty_ls pen_des_fact "
    "pen_init_fac pen_theta_max_fact penalty_init_max penalty_init_min penalty_max "
    "penalty_update_compl_tol penalty_update_infeasibility_tol piecewisepenalty_gamma_infeasi "
    "piecewisepenalty_gamma_obj theta_min vartheta ma97_dump_matrix "
    // Only in builds with those libraries.
    "ma28_pivtol mumps_mpi_communicator pardisomkl_matching_strategy "
    "pardisomkl_max_iterative_refinement_steps pardisomkl_msglvl pardisomkl_order "
    "pardisomkl_redo_symbolic_fact_only_if_inertia_wrong "
    "pardisomkl_repeated_perturbation_means_singular pardisomkl_skip_inertia_check "
    "wsmp_inexact_droptol wsmp_inexact_fillin_limit wsmp_iterative wsmp_max_iter wsmp_no_pivoting "
    "wsmp_num_threads wsmp_ordering_option wsmp_ordering_option2 wsmp_pivtol wsmp_pivtolmax "
    "wsmp_scaling wsmp_singularity_threshold wsmp_skip_inertia_check wsmp_write_matrix_iteration ";

const std::vector<std::string>& names_of_ipopt() {
  static const std::vector<std::string> names = [] {
    std::istringstream words(kNames);
    return std::vector<std::string>(std::istream_iterator<std::string>(words), {});
  }();
  return names;
}

/// Whether the words differ only in one stretch of at most two letters, or one in a short word.
bool is_near(std::string_view a, std::string_view b) {
  const std::size_t allowed = std::min(a.size(), b.size()) < 5 ? 1 : 2;
  const auto same = std::ranges::mismatch(a, b).in1 - a.begin();
  a.remove_prefix(same);
  b.remove_prefix(same);
  for (; !a.empty() && !b.empty() && a.back() == b.back(); b.remove_suffix(1)) a.remove_suffix(1);
  return std::max(a.size(), b.size()) <= allowed;
}

}  // namespace

std::string standard_option_name(const std::string& spelling) {
  std::string name = lowercase(spelling);
  std::ranges::replace(name, '-', '_');
  return name == "maxit" ? "max_iter" : name == "outlev" ? "print_level" : name;
}

bool is_option_of_ipopt(const std::string& name) {
  constexpr std::string_view kPrefix = "resto.";
  const std::string plain = name.starts_with(kPrefix) ? name.substr(kPrefix.size()) : name;
  return std::ranges::count(names_of_ipopt(), plain) > 0;
}

bool is_value_only_of_ipopt(const std::string& name, const std::string& value) {
  return name == "nlp_scaling_method" && lowercase(value) == "equilibration-based";
}

std::string hint_for_option(const std::string& name, std::vector<std::string> ours) {
  ours.insert(ours.end(), names_of_ipopt().begin(), names_of_ipopt().end());
  std::erase_if(ours, [&](const std::string& known) { return !is_near(name, known); });
  if (ours.empty()) return "; tricycle -= lists the options";
  return "; did you mean '" + nearest_word(name, ours) + "'?";
}

}  // namespace tricycle::detail
