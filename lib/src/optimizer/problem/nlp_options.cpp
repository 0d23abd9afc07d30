#include "problem/nlp_options.hpp"

#include <array>

#include "tricycle/nlp_result.hpp"

namespace tricycle {
namespace detail {
namespace {

constexpr int kMost = std::numeric_limits<int>::max();
constexpr std::array kMpccMethods{"auto",   "rho_mu", "mu_rho",    "reg",     "reg_comp",
                                  "reg_eq", "ncp",    "eliminate", "homotopy"};

void bind_termination(NlpOptions& o, OptionTable& table) {
  const auto positive = [&](const char* name, double& field, const char* help) {
    table.add(name, field, "above 0", is_positive, help);
  };
  positive("tol", o.tol, "the scaled error at which a point is optimal");
  positive("dual_inf_tol", o.dual_inf_tol, "the largest unscaled dual infeasibility of an optimum");
  positive("constr_viol_tol", o.constr_viol_tol, "the largest unscaled violation of an optimum");
  positive("compl_inf_tol", o.compl_inf_tol,
           "the largest unscaled product of a slack and its multiplier");
  positive("acceptable_tol", o.acceptable_tol, "the scaled error at which a point is acceptable");
  positive("acceptable_constr_viol_tol", o.acceptable_constr_viol_tol,
           "the largest unscaled violation of an acceptable point");
  positive("acceptable_dual_inf_tol", o.acceptable_dual_inf_tol,
           "the largest unscaled dual infeasibility of an acceptable point");
  positive("acceptable_compl_inf_tol", o.acceptable_compl_inf_tol,
           "the largest unscaled product of a slack and its multiplier at an acceptable point");
  table.add("acceptable_obj_change_tol", o.acceptable_obj_change_tol, "0 or more", is_not_negative,
            "the largest relative change of the objective in the step to an acceptable point");
  table.add("acceptable_iter", o.acceptable_iter, 0, kMost,
            "stop after this many acceptable iterates in a row; 0 never does");
  table.add("max_iter", o.max_iter, 0, kMost, "the limit on iterations of all kinds together");
  positive("max_wall_time", o.max_wall_time, "the limit in seconds");
  positive("max_cpu_time", o.max_cpu_time, "the limit in processor seconds of any one rank");
  positive("diverging_iterates_tol", o.diverging_iterates_tol,
           "a variable this large means divergence");
}

void bind_algorithm(NlpOptions& o, OptionTable& table) {
  table.add<MuStrategy>("mu_strategy", o.mu_strategy,
                        {{"auto", MuStrategy::automatic},
                         {"monotone", MuStrategy::monotone},
                         {"adaptive", MuStrategy::adaptive}},
                        "adaptive chooses the barrier parameter afresh for each step; auto does so "
                        "once monotone is slow");
  table.add("mu_init", o.mu_init, "above 0", is_positive, "the first barrier parameter");
  table.add("mu_target", o.mu_target, "0 or more", is_not_negative,
            "solve the barrier problem with this parameter, and go no further");
  table.add(
      "mu_linear_decrease_factor", o.mu_linear_decrease_factor, "in (0, 1)",
      [](double v) { return v > 0 && v < 1; }, "mu falls at least by this factor");
  table.add(
      "mu_superlinear_decrease_power", o.mu_superlinear_decrease_power, "in (1, 2)",
      [](double v) { return v > 1 && v < 2; }, "or to this power");
  table.add("barrier_tol_factor", o.barrier_tol_factor, "above 0", is_positive,
            "a barrier problem is solved to this times mu");
  table.add("max_soc", o.max_soc, 0, kMost, "the most second-order corrections in a step");
  table.add("watchdog_shortened_iter_trigger", o.watchdog_shortened_iter_trigger, 0, kMost,
            "try full steps after this many shortened ones; 0 never does");
  table.add<Regularization>("regularization", o.regularization,
                            {{"auto", Regularization::automatic},
                             {"uniform", Regularization::uniform},
                             {"big_m", Regularization::big_m},
                             {"eliminate", Regularization::eliminate},
                             {"on_the_fly", Regularization::on_the_fly}},
                            "what is done about dependent constraints");
  table.add("explain_dependence", o.explain_dependence,
            "list what each dependent constraint depends on, and the dependent active bounds and "
            "inequalities");
  table.add("second_order_test", o.second_order_test,
            "test the curvature at the last point, and go on from a saddle");
  table.add<Scaling>("nlp_scaling_method", o.nlp_scaling_method,
                     {{"none", Scaling::none},
                      {"gradient-based", Scaling::gradient_based},
                      {"user-scaling", Scaling::user}},
                     "user-scaling takes the suffix scaling_factor");
  table.add("nlp_scaling_max_gradient", o.nlp_scaling_max_gradient, "above 0", is_positive,
            "larger gradients at the start are scaled to this");
  table.add("nlp_scaling_min_value", o.nlp_scaling_min_value, "0 or more", is_not_negative,
            "but by no factor smaller than this");
  table.add(
      "obj_scaling_factor", o.obj_scaling_factor, "a number other than 0",
      [](double v) { return std::isfinite(v) && v != 0; },
      "a further factor on the objective; a negative one reverses its sense");
}

void bind_start(NlpOptions& o, OptionTable& table) {
  const auto push = [&](const char* name, double& field, const char* help) {
    table.add(name, field, "0 or more", is_not_negative, help);
  };
  const auto fraction = [&](const char* name, double& field, const char* help) {
    table.add(
        name, field, "in [0, 0.5]", [](double v) { return v >= 0 && v <= 0.5; }, help);
  };
  table.add("bound_push", o.bound_push, "above 0", is_positive,
            "how far the start is moved inside a bound");
  table.add("bound_frac", o.bound_frac, "in (0, 0.5]", is_up_to_half,
            "but at most this part of the range");
  push("slack_bound_push", o.slack_bound_push, "bound_push for inequalities; 0 follows bound_push");
  fraction("slack_bound_frac", o.slack_bound_frac,
           "bound_frac for inequalities; 0 follows bound_frac");
  table.add("bound_mult_init_val", o.bound_mult_init_val, "above 0", is_positive,
            "the first value of each bound multiplier");
  table.add("constr_mult_init_max", o.constr_mult_init_max, "0 or more", is_not_negative,
            "a larger least-squares guess of the multipliers is replaced by zeros");
  table.add("bound_relax_factor", o.bound_relax_factor, "0 or more", is_not_negative,
            "bounds are widened by this, relatively");
  table.add("honor_original_bounds", o.honor_original_bounds,
            "move the solution back inside the given bounds");
  table.add("warm_start_init_point", o.warm_start_init_point,
            "start from the given multipliers too");
  push("warm_start_bound_push", o.warm_start_bound_push,
       "bound_push in a warm start; 0 follows bound_push");
  fraction("warm_start_bound_frac", o.warm_start_bound_frac,
           "bound_frac in a warm start; 0 follows bound_frac");
  push("warm_start_slack_bound_push", o.warm_start_slack_bound_push,
       "for inequalities; 0 follows warm_start_bound_push if set, else slack_bound_push");
  fraction("warm_start_slack_bound_frac", o.warm_start_slack_bound_frac,
           "for inequalities; 0 follows warm_start_bound_frac if set, else slack_bound_frac");
  table.add(
      "warm_start_mult_init_max", o.warm_start_mult_init_max, "a number",
      [](double v) { return std::isfinite(v); },
      "the largest multiplier in a warm start; 0 or less sets no limit");
  table.add("warm_start_mult_bound_push", o.warm_start_mult_bound_push, "above 0", is_positive,
            "the least bound multiplier in a warm start");
}

void bind_mpcc(NlpOptions& o, OptionTable& table) {
  std::vector<std::pair<std::string, MpccMethod>> methods;
  for (const char* name : kMpccMethods)
    methods.emplace_back(name, static_cast<MpccMethod>(methods.size()));
  table.add("mpcc_method", o.mpcc_method, methods, "how complementarity is solved");
  table.add("mpcc_tol", o.mpcc_tol, "above 0", is_positive,
            "the largest product of a complementary pair");
  table.add(
      "mpcc_epsilon", o.mpcc_epsilon, "a number", [](double v) { return std::isfinite(v); },
      "the epsilon of reg, reg_comp, reg_eq and ncp; a negative one goes to 0 with mu");
  table.add("mpcc_penalty", o.mpcc_penalty, "above 0", is_positive,
            "the first penalty of rho_mu and mu_rho");
  table.add("mpcc_polish", o.mpcc_polish,
            "finish on the identified branch, and leave it if a neighbour descends");
}

OptionTable table_of(NlpOptions& options) {
  OptionTable table;
  bind(options, table);
  return table;
}

}  // namespace

void bind(NlpOptions& options, OptionTable& table) {
  bind_termination(options, table);
  bind_algorithm(options, table);
  bind_start(options, table);
  bind_mpcc(options, table);
  table.add("print_level", options.print_level, 0, 12,
            "0 prints nothing, 1 to 4 a summary, and 5 or more every iteration");
  table.add("print_frequency_iter", options.print_frequency_iter, 1, kMost,
            "print only the iterations whose number is a multiple of this");
  table.add("print_frequency_time", options.print_frequency_time, "0 or more", is_not_negative,
            "and only if this many seconds have passed since the last one printed");
  for (OptionDescription option : options.kkt.describe()) {
    const std::string name = std::exchange(option.name, "kkt_" + option.name);
    table.add(std::move(option), [&options, name](std::string_view text) {
      try {
        options.kkt.set(name, text);
        return true;
      } catch (const InputError&) {
        return false;
      }
    });
  }
}

std::uint64_t hash_of(const NlpOptions& options) {
  static NlpOptions bound;
  static const OptionTable table = [] {
    OptionTable made;
    bind(bound, made);
    return made;
  }();
  return table.hash(&bound, &options) + 3 * hash_of(options.kkt);
}

}  // namespace detail

void NlpOptions::set(std::string_view name, std::string_view value) {
  detail::table_of(*this).set(name, value);
}

std::vector<OptionDescription> NlpOptions::describe() const {
  NlpOptions copy = *this;
  return detail::table_of(copy).describe();
}

std::string_view to_string(MpccMethod method) {
  return detail::kMpccMethods.at(static_cast<std::size_t>(method));
}

std::string_view to_string(Status status) {
  constexpr std::array kNames{"optimal",         "acceptable", "infeasible",  "diverging",
                              "iteration_limit", "time_limit", "interrupted", "failed"};
  return kNames.at(static_cast<std::size_t>(status));
}

std::string_view to_string(Stationarity stationarity) {
  constexpr std::array kNames{"strong", "M", "C", "A", "weak", "none"};
  return kNames.at(static_cast<std::size_t>(stationarity));
}

}  // namespace tricycle
