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
  summary.text += dependence_lines(result.dependent_constraints);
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
    // Without names a constraint goes by its index, which no modelling language allows as a name.
    const auto value_of = [](const std::string& text) {
      const std::optional<Index> index = detail::parse_integer(text);
      return index ? nlohmann::ordered_json(*index) : nlohmann::ordered_json(text);
    };
    json["dependent_constraints"].push_back(value_of(name));
    for (const std::string& other : others) json["dependencies"][name].push_back(value_of(other));
  }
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
