#include "embed/session.hpp"

#include <cmath>
#include <iomanip>

#include "core/text.hpp"
#include "model/ipopt_options.hpp"
#include "model/strategy.hpp"
#include "tricycle/environment.hpp"

namespace tricycle::detail {
namespace {

int ipopt_status_of(const NlpResult& result) {
  switch (result.status) {
    case Status::optimal:
      return 0;
    case Status::acceptable:
      return 1;
    case Status::infeasible:
      return 2;
    case Status::diverging:
      return 4;
    case Status::interrupted:
      return 5;
    case Status::iteration_limit:
      return -1;
    case Status::time_limit:
      return result.cause == Cause::cpu_time ? -4 : -5;
    case Status::failed:
      break;
  }
  if (result.cause == Cause::not_finite) return -13;
  if (result.cause == Cause::restoration) return -2;
  return result.cause == Cause::small_steps ? 3 : -3;
}

}  // namespace

NlpSession::NlpSession(const tricycle_nlp_problem& problem) : nlp_(problem) {
  options_.interrupted = [this] {
    return nlp_.stopped || monitor_stops_ ||
           (monitor_->poll != nullptr && monitor_->poll(monitor_->user) != TRICYCLE_NLP_GO_ON);
  };
}

void NlpSession::require_idle() const {
  if (monitor_ != nullptr) throw InputError("the solver is in the middle of a solve");
}

bool NlpSession::set_option(const std::string& spelling, const std::string& value) {
  require_idle();
  const std::string name = standard_option_name(spelling);
  static const std::vector<std::string> ours = [] {
    std::vector<std::string> names;
    for (const OptionDescription& option : NlpOptions().describe()) names.push_back(option.name);
    return names;
  }();
  const bool is_ours = std::ranges::count(ours, name) > 0 && !is_value_only_of_ipopt(name, value);
  if (!is_ours && !is_option_of_ipopt(name))
    throw InputError(concat("unknown option '", spelling, "'", hint_for_option(name, ours)));
  if (is_ours) options_.set(name, value);
  std::erase(ignored_, name);
  if (!is_ours) ignored_.push_back(name);
  return is_ours;
}

void NlpSession::set_scaling(double objective, const double* of_x, const double* of_g) {
  require_idle();
  nlp_.set_scaling(objective, of_x, of_g);
}

const NlpResult& NlpSession::solve(const tricycle_nlp_bounds& bounds,
                                   const tricycle_nlp_point& point,
                                   const tricycle_nlp_monitor& monitor) {
  require_idle();
  monitor_ = &monitor;
  const auto finish = [](NlpSession* session) {
    session->monitor_ = nullptr;
    session->progress_ = nullptr;
  };
  const std::unique_ptr<NlpSession, decltype(finish)> until_the_end(this);
  options_.log = nullptr;
  if (monitor.print != nullptr && options_.print_level > 0)
    options_.log = [&monitor](const std::string& line) {
      monitor.print(monitor.user, line.c_str());
    };
  nlp_.stopped = monitor_stops_ = false;
  nlp_.set_bounds(bounds);
  nlp_.read(point, point_);
  print_heading();

  last_objective_ = NAN;
  const Observer observer = [this](const Progress& row) { observe(row); };
  result_ = solve_model(comm_, nlp_, nlp_.complements(), options_, cache_, point_, observer,
                        std::move(result_.message));
  nlp_.write(point_, point);
  // The NaNs that follow a stop can look like another failure.
  if (nlp_.stopped) {
    result_.status = Status::interrupted;
    result_.message = "interrupted";
    if (std::isnan(result_.objective) && result_.iterations == last_iteration_)
      result_.objective = last_objective_;
  }
  dependent_.clear();
  for (const DependentConstraint& row : result_.dependent_constraints)
    dependent_.push_back(CallbackNlp::index_in(row.name));
  std::erase(dependent_, -1);
  print_outcome();
  return result_;
}

void NlpSession::observe(const Progress& p) {
  if (nlp_.stopped || monitor_stops_) return;
  last_iteration_ = p.iteration;
  // With pairs, the objective of an iterate may include a penalty.
  if (nlp_.complements().variables.empty()) last_objective_ = p.objective;
  if (monitor_->iteration == nullptr) return;
  const tricycle_nlp_progress row{monitor_->user, p.iteration,     p.in_restoration ? 1 : 0,
                                  p.objective,    p.infeasibility, p.dual_infeasibility,
                                  p.mu,           p.step_size,     p.shift,
                                  p.dual_length,  p.primal_length, p.trials};
  progress_ = &p;
  monitor_stops_ = monitor_->iteration(&row) != TRICYCLE_NLP_GO_ON;
  progress_ = nullptr;
}

void NlpSession::write_iterate(const tricycle_nlp_point& point) {
  if (progress_ == nullptr)
    throw InputError("the iterate can be read only by the monitor of an iteration");
  nlp_.write((*progress_->point)(), point);
}

tricycle_nlp_result NlpSession::summary() const {
  const NlpResult& r = result_;
  return {
      .status = to_string(r.status).data(),
      .ipopt_status = ipopt_status_of(r),
      .objective = r.objective,
      .primal_infeasibility = r.primal_infeasibility,
      .dual_infeasibility = r.dual_infeasibility,
      .complementarity = r.complementarity_error,
      .iterations = r.iterations,
      .factorizations = r.factorizations,
      .stages = r.stages,
      .objective_calls = r.evaluations.objective,
      .gradient_calls = r.evaluations.gradient,
      .constraint_calls = r.evaluations.constraints,
      .jacobian_calls = r.evaluations.jacobian,
      .hessian_calls = r.evaluations.hessian,
      .seconds = r.seconds.total,
      .evaluation_seconds = r.seconds.evaluation,
      .linear_algebra_seconds = r.seconds.linear_algebra,
      .dependent_count = count(dependent_),
      .dependent_constraints = dependent_.data(),
      .stationarity = r.complementarity ? to_string(r.complementarity->stationarity).data() : "",
      .fallback = r.kkt_fallback.c_str()};
}

void NlpSession::print_heading() const {
  if (!options_.log) return;
  options_.log(concat("Tricycle ", version(), ": ", nlp_.given_variables(), " variables, ",
                      nlp_.constraints(), " constraints"));
  const int stages = std::max(1, std::ranges::max(nlp_.shape().variables.stages) + 1);
  options_.log(concat("Stages: ", stages, " (", nlp_.reason(), ")"));
  if (ignored_.empty()) return;
  std::string line = "These options of IPOPT have no effect here:";
  for (const std::string& name : ignored_) line += " " + name;
  options_.log(line);
}

void NlpSession::print_outcome() const {
  if (!options_.log) return;
  options_.log(concat("Status ", to_string(result_.status), ": ", result_.message));
  options_.log(concat("Objective ", std::setprecision(12), result_.objective, ", violation ",
                      std::setprecision(3), result_.primal_infeasibility, ", after ",
                      result_.iterations, " iterations and ", result_.seconds.total, " s"));
  if (!result_.kkt_fallback.empty()) options_.log("Fallback: " + result_.kkt_fallback);
  for (const DependentConstraint& row : result_.dependent_constraints) {
    std::string line = "Dependent constraint: " + row.name;
    for (const std::string& other : row.depends_on)
      line += (&other == row.depends_on.data() ? ", on " : " ") + other;
    options_.log(line);
  }
}

}  // namespace tricycle::detail
