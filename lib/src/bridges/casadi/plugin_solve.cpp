// One solve of the plug-in, and its statistics.
#include <algorithm>
#include <casadi/core/casadi_interrupt.hpp>
#include <map>
#include <utility>

#include "casadi/plugin.hpp"

namespace tricycle::detail {
namespace {

/// Runs the work of a callback, and keeps an exception from passing through the solver.
template <class Work>
int answer_from(PluginMemory& m, const Work& work) {
  try {
    return work();
  } catch (...) {
    m.failure = std::current_exception();
    return TRICYCLE_NLP_STOP;
  }
}

/// Looking for a Ctrl-C takes Python's lock, for which another thread can make us wait. So a solve
/// of a few milliseconds never does it.
int look_for_interrupt(void* user) {
  PluginMemory& m = *static_cast<PluginMemory*>(user);
  const auto now = std::chrono::steady_clock::now();
  if (now - m.polled < std::chrono::milliseconds(50)) return TRICYCLE_NLP_GO_ON;
  m.polled = now;
  return answer_from(m, [] {
    casadi::InterruptHandler::check();
    return TRICYCLE_NLP_GO_ON;
  });
}

void print_line(void* /*user*/, const char* line) {
  casadi::uout() << line << std::endl;
}

/// The words of CasADi's interface to IPOPT.
std::string return_status_of(const tricycle_nlp_result& result) {
  static const std::map<int, const char*> words{{0, "Solve_Succeeded"},
                                                {1, "Solved_To_Acceptable_Level"},
                                                {2, "Infeasible_Problem_Detected"},
                                                {3, "Search_Direction_Becomes_Too_Small"},
                                                {4, "Diverging_Iterates"},
                                                {5, "User_Requested_Stop"},
                                                {-1, "Maximum_Iterations_Exceeded"},
                                                {-2, "Restoration_Failed"},
                                                {-3, "Error_In_Step_Computation"},
                                                {-4, "Maximum_CpuTime_Exceeded"},
                                                {-5, "Maximum_WallTime_Exceeded"},
                                                {-13, "Invalid_Number_Detected"}};
  return result.status != nullptr ? words.at(result.ipopt_status) : "Unset";
}

casadi::Dict columns_of(const std::vector<tricycle_nlp_progress>& history) {
  using Row = tricycle_nlp_progress;
  casadi::Dict columns;
  for (const auto& [name, field] : {std::pair{"obj", &Row::objective},
                                    {"inf_pr", &Row::primal_infeasibility},
                                    {"inf_du", &Row::dual_infeasibility},
                                    {"mu", &Row::mu},
                                    {"d_norm", &Row::step_size},
                                    {"regularization_size", &Row::hessian_shift},
                                    {"alpha_pr", &Row::primal_length},
                                    {"alpha_du", &Row::dual_length}}) {
    std::vector<double> column;
    for (const Row& row : history) column.push_back(row.*field);
    columns[name] = column;
  }
  return columns;
}

}  // namespace

int CasadiPlugin::evaluate(const tricycle_nlp_call* call, const char* name, int output) {
  PluginMemory& m = *static_cast<PluginMemory*>(call->user);
  return answer_from(m, [&] {
    const double* const arguments[] = {call->x, m.d_nlp.p, &call->objective_factor, call->lambda};
    m.res[0] = nullptr;
    m.res[output] = call->values;
    try {
      if (m.plugin->calc_function(&m, name, arguments) == 0) return TRICYCLE_NLP_GO_ON;
    } catch (const casadi::KeyboardInterruptException&) {
      throw;
    } catch (const std::exception& error) {
      // An integrator that fails at a trial point throws.
      if (m.plugin->eval_errors_fatal_) throw;
      if (m.plugin->show_eval_warnings_) casadi::uerr() << error.what() << std::endl;
    }
    return TRICYCLE_NLP_UNDEFINED;
  });
}

tricycle_nlp_point CasadiPlugin::point_in(PluginMemory& m) const {
  return {m.d_nlp.z, m.d_nlp.lam + nx_, m.z_lower.data(), m.z_upper.data(), m.d_nlp.z + nx_};
}

void CasadiPlugin::join_multipliers(PluginMemory& m) const {
  for (casadi_int v = 0; v < nx_; ++v) m.d_nlp.lam[v] = m.z_upper[v] - m.z_lower[v];
}

int CasadiPlugin::at_iteration(const tricycle_nlp_progress* progress) {
  PluginMemory& m = *static_cast<PluginMemory*>(progress->user);
  const CasadiPlugin& self = *m.plugin;
  return answer_from(m, [&] {
    m.history.push_back(*progress);
    m.n_iter = progress->iteration;
    if (self.fcallback_.is_null() || m.n_iter % std::max<casadi_int>(self.callback_step_, 1) != 0)
      return TRICYCLE_NLP_GO_ON;
    const casadi::ScopedTiming timing(m.fstats.at("callback_fun"));
    const tricycle_nlp_point point = self.point_in(m);
    if (tricycle_nlp_iterate(m.solver.get(), &point) != TRICYCLE_NLP_SUCCESS)
      throw std::runtime_error(tricycle_nlp_message(m.solver.get()));
    if (m.failure) return TRICYCLE_NLP_STOP;
    self.join_multipliers(m);
    std::fill_n(m.arg, casadi::NLPSOL_NUM_OUT, nullptr);
    m.arg[casadi::NLPSOL_X] = point.x;
    m.arg[casadi::NLPSOL_F] = &progress->objective;
    // With detect_simple_bounds, the callback's g is longer than the solver's.
    if (self.detect_simple_bounds_is_simple_.empty()) {
      m.arg[casadi::NLPSOL_G] = point.g;
      m.arg[casadi::NLPSOL_LAM_G] = point.lambda;
    }
    m.arg[casadi::NLPSOL_LAM_X] = m.d_nlp.lam;
    double stop = 0;
    m.res[0] = &stop;
    try {
      self.fcallback_(m.arg, m.res, m.iw, m.w, 0);
    } catch (const casadi::KeyboardInterruptException&) {
      throw;
    } catch (const std::exception& error) {
      casadi::uerr() << "iteration_callback: " << error.what() << std::endl;
      stop = self.iteration_callback_ignore_errors_ ? 0 : 1;
    }
    return stop != 0 ? TRICYCLE_NLP_STOP : TRICYCLE_NLP_GO_ON;
  });
}

int CasadiPlugin::solve(void* memory) const {
  PluginMemory& m = *static_cast<PluginMemory*>(memory);
  auto& data = m.d_nlp;
  m.result = {};
  m.history.clear();
  m.n_iter = 0;
  m.polled = std::chrono::steady_clock::now();
  if (m.program) tricycle_program_set_parameters(m.program.get(), data.p);
  for (casadi_int v = 0; v < nx_; ++v) {
    m.z_lower[v] = std::max(0.0, -data.lam[v]);
    m.z_upper[v] = std::max(0.0, data.lam[v]);
  }

  const tricycle_nlp_bounds bounds{data.lbz, data.ubz, data.lbz + nx_, data.ubz + nx_};
  const tricycle_nlp_point point = point_in(m);
  const tricycle_nlp_monitor monitor{&m, at_iteration, look_for_interrupt, print_line};
  const int code = tricycle_nlp_solve(m.solver.get(), &bounds, &point, &monitor, &m.result);
  if (m.failure) std::rethrow_exception(std::exchange(m.failure, nullptr));
  if (code != TRICYCLE_NLP_SUCCESS && code != TRICYCLE_NLP_NOT_SOLVED)
    throw std::runtime_error("Tricycle: " + std::string(tricycle_nlp_message(m.solver.get())));

  join_multipliers(m);
  data.objective = m.result.objective;
  m.n_iter = m.result.iterations;
  m.success = code == TRICYCLE_NLP_SUCCESS;
  const std::string_view status = m.result.status;
  if (status == "iteration_limit" || status == "time_limit")
    m.unified_return_status = casadi::SOLVER_RET_LIMITED;

  if (gives_lam_p_ && data.lam_p != nullptr) {
    const double one = 1;
    const double* const arguments[] = {point.x, data.p, &one, point.lambda};
    m.res[0] = data.lam_p;
    if (calc_function(&m, "nlp_grad_p", arguments) > 0) std::fill_n(data.lam_p, np_, casadi::nan);
    for (casadi_int i = 0; i < np_; ++i) data.lam_p[i] *= -1;
  }
  return 0;
}

casadi::Dict CasadiPlugin::get_stats(void* memory) const {
  const PluginMemory& m = *static_cast<PluginMemory*>(memory);
  const tricycle_nlp_result& result = m.result;
  casadi::Dict stats = Nlpsol::get_stats(memory);
  stats["return_status"] = return_status_of(result);
  stats["iter_count"] = m.n_iter;
  if (!m.history.empty()) stats["iterations"] = columns_of(m.history);
  stats["evaluator"] = why_casadi_.empty() ? "tricycle" : "casadi: " + why_casadi_;
  stats["ignored_options"] = m.ignored_options;
  if (result.status == nullptr) return stats;

  stats["status"] = result.status;
  stats["message"] = tricycle_nlp_message(m.solver.get());
  stats["stages"] = result.stages;
  stats["factorizations"] = result.factorizations;
  stats["fallback"] = result.fallback;
  stats["dependent_constraints"] = std::vector<casadi_int>(
      result.dependent_constraints, result.dependent_constraints + result.dependent_count);
  if (!sides_.empty()) stats["stationarity"] = result.stationarity;
  stats["t_wall_solver"] = result.seconds;
  stats["t_wall_evaluation"] = result.evaluation_seconds;
  stats["t_wall_linear_algebra"] = result.linear_algebra_seconds;
  stats["n_call_nlp_f"] = result.objective_calls;
  stats["n_call_nlp_grad_f"] = result.gradient_calls;
  stats["n_call_nlp_g"] = result.constraint_calls;
  stats["n_call_nlp_jac_g"] = result.jacobian_calls;
  stats["n_call_nlp_hess_l"] = result.hessian_calls;
  return stats;
}

}  // namespace tricycle::detail
