#include "nlp/outcome.hpp"

#include <iomanip>
#include <nlohmann/json.hpp>

#include "common/summary.hpp"
#include "tricycle/environment.hpp"

namespace tricycle::app {
namespace {

std::string dependence_lines(const std::vector<DependentConstraint>& constraints) {
  Summary summary;
  std::vector<std::string> names;
  for (const DependentConstraint& constraint : constraints) names.push_back(constraint.name);
  if (!names.empty()) summary.line("dependent", names.size(), ":", first_few(names));
  for (const auto& [name, others] : constraints) {
    if (!others.empty()) summary.line("", name, " depends on", first_few(others));
  }
  return summary.text;
}

std::string active_set_lines(const std::vector<DependentActiveSet>& sets) {
  Summary summary;
  if (!sets.empty()) summary.line("active sets", sets.size(), " dependent");
  for (const DependentActiveSet& set : sets) {
    std::string text;
    const auto add = [&](const char* kind, const std::vector<std::string>& names) {
      if (!names.empty()) text += (text.empty() ? "" : "; ") + (kind + first_few(names));
    };
    add("lower bounds of", set.lower_bounds);
    add("upper bounds of", set.upper_bounds);
    add("inequalities", set.inequalities);
    add("equalities", set.equalities);
    summary.line("", text);
  }
  return summary.text;
}

/// Without names a constraint goes by its index, which no modelling language allows as a name.
nlohmann::ordered_json value_of(const std::string& name) {
  const std::optional<Index> index = detail::parse_integer(name);
  return index ? nlohmann::ordered_json(*index) : nlohmann::ordered_json(name);
}

nlohmann::ordered_json values_of(const std::vector<std::string>& names) {
  nlohmann::ordered_json values = nlohmann::ordered_json::array();
  for (const std::string& name : names) values.push_back(value_of(name));
  return values;
}

}  // namespace

std::string summary_of(const NlpRun& run) {
  const NlpResult& result = run.result;
  Summary summary;
  summary.line("status", to_string(result.status), ": ", result.message);
  for (const std::string& warning : run.warnings) summary.line("warning", warning);
  summary.line("objective", std::setprecision(12), result.objective);
  summary.line("infeasibility", result.primal_infeasibility);
  if (const auto& pairs = result.complementarity) {
    summary.line("pairs", "by ", to_string(pairs->method), "; largest product ",
                 pairs->largest_product, ", biactive ", pairs->biactive_pairs, ", stationarity ",
                 to_string(pairs->stationarity), pairs->b_stationary ? " and B" : "");
  }
  if (result.second_order == false)
    summary.line("curvature", "negative in some direction, but no lower point was reached");
  summary.text += dependence_lines(result.dependent_constraints);
  summary.text += active_set_lines(result.dependent_active_sets);
  summary.line("iterations", result.iterations, ", with ", result.factorizations,
               " factorizations by ", to_string(result.kkt_method));
  if (result.kkt_fallbacks > 0)
    summary.line("fallbacks", result.kkt_fallbacks, "; the last: ", result.kkt_fallback);
  summary.line("time", duration(result.seconds.total), ": reading ", duration(run.read_seconds),
               ", evaluation ", duration(result.seconds.evaluation), ", linear algebra ",
               duration(result.seconds.linear_algebra));
  return summary.text;
}

std::string json_of(const NlpRun& run) {
  const NlpResult& result = run.result;
  nlohmann::ordered_json json{{"version", version()},
                              {"status", to_string(result.status)},
                              {"message", result.message},
                              {"objective", result.objective},
                              {"iterations", result.iterations},
                              {"factorizations", result.factorizations},
                              {"primal_infeasibility", result.primal_infeasibility},
                              {"dual_infeasibility", result.dual_infeasibility},
                              {"complementarity_error", result.complementarity_error},
                              {"variables", run.variables},
                              {"constraints", run.constraints},
                              {"ranks", run.ranks},
                              {"stages", result.stages},
                              {"evaluator", run.by_asl ? "asl" : "terms"},
                              {"kkt_method", to_string(result.kkt_method)},
                              {"kkt_fallbacks", result.kkt_fallbacks},
                              {"dependent_constraints", nlohmann::ordered_json::array()}};
  for (const auto& [name, others] : result.dependent_constraints) {
    json["dependent_constraints"].push_back(value_of(name));
    for (const std::string& other : others) json["dependencies"][name].push_back(value_of(other));
  }
  for (const DependentActiveSet& set : result.dependent_active_sets) {
    json["dependent_active_sets"].push_back({{"lower_bounds", values_of(set.lower_bounds)},
                                             {"upper_bounds", values_of(set.upper_bounds)},
                                             {"inequalities", values_of(set.inequalities)},
                                             {"equalities", values_of(set.equalities)}});
  }
  json["second_order"] = nullptr;
  if (result.second_order) json["second_order"] = *result.second_order;
  if (const auto& pairs = result.complementarity) {
    json["complementarity"] = pairs->largest_product;
    json["stationarity"] = to_string(pairs->stationarity);
    json["b_stationary"] = pairs->b_stationary;
    json["biactive_pairs"] = pairs->biactive_pairs;
    json["worst_pair"] = pairs->worst_pair;
    json["mpcc_method"] = to_string(pairs->method);
  }
  json["seconds"] = {{"total", result.seconds.total},
                     {"read", run.read_seconds},
                     {"evaluation", result.seconds.evaluation},
                     {"linear_algebra", result.seconds.linear_algebra}};
  json["ignored_options"] = run.ignored_options;
  json["relaxed_integers"] = run.relaxed_integers;
  json["warnings"] = run.warnings;
  json["peak_memory_bytes"] = run.peak_bytes;
  return json.dump(2, ' ', false, nlohmann::json::error_handler_t::replace) + "\n";
}

}  // namespace tricycle::app
