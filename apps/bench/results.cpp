#include "bench/results.hpp"

#include <algorithm>
#include <array>
#include <iomanip>
#include <nlohmann/json.hpp>

#include "core/text.hpp"
#include "tricycle/environment.hpp"

namespace tricycle::app {
namespace {

using detail::concat;
using Json = nlohmann::ordered_json;

std::string text_of(const Json& json, int indent) {
  return json.dump(indent, ' ', false, Json::error_handler_t::replace) + "\n";
}

Json known_if(bool known, const Json& value) {
  return known ? value : Json();
}

Json fields_of(const Machine& machine) {
  return {{"processor", machine.processor},
          {"simd", machine.simd},
          {"nodes", machine.nodes},
          {"ranks_started", machine.ranks},
          {"hardware_threads", machine.hardware_threads},
          {"oversubscribed", machine.oversubscribed},
          {"mpi", machine.mpi},
          {"petsc", machine.petsc},
          {"compiler", machine.compiler},
          {"version", version()}};
}

Json fields_of(const Results& results, const Measurement& run) {
  const Work& work = run.report.work;
  const Inertia inertia = run.report.inertia.value_or(Inertia{});
  const bool has_inertia = run.report.inertia.has_value();
  const bool traced = run.report.method != Method::mumps;
  const bool has_heap = run.total_heap_bytes > 0;
  return {{"system", run.subject.system},
          {"scaling", results.arguments.scaling},
          {"method", run.subject.method},
          {"ranks", run.subject.ranks},
          {"stages", run.subject.recipe.stages},
          {"order", run.order},
          {"entries", run.entries},
          {"method_used", to_string(run.report.method)},
          {"fallback", run.report.fallback},
          {"solved", run.result.solved()},
          {"backward_error", run.result.backward_error},
          {"forward_error", run.forward_error},
          {"refinement_steps", run.result.refinement_steps},
          {"negative_eigenvalues", known_if(has_inertia, inertia.negative)},
          {"inertia_exact", known_if(has_inertia, inertia.exact)},
          {"generate_seconds", run.seconds.generate},
          {"analyse_seconds", run.seconds.analyse},
          {"first_factor_seconds", run.seconds.first_factor},
          {"factor_seconds", run.seconds.factor},
          {"solve_seconds", run.seconds.solve},
          {"condense_seconds", known_if(traced, run.seconds.condense)},
          {"eliminate_seconds", known_if(traced, run.seconds.eliminate)},
          {"wait_seconds", known_if(traced, run.seconds.wait)},
          {"efficiency", results.efficiency(run)},
          {"flops", work.flops},
          {"rank_flops", work.busiest_rank_flops},
          {"flop_imbalance", work.busiest_rank_flops * run.subject.ranks / work.flops},
          {"time_imbalance", known_if(traced, run.time_imbalance)},
          {"levels", known_if(traced, work.levels)},
          {"delayed_pivots", work.delayed_pivots},
          {"messages", known_if(traced, work.messages)},
          {"bytes", known_if(traced, work.bytes)},
          {"rank_messages", known_if(traced, run.rank_messages)},
          {"rank_bytes_sent", known_if(traced, run.rank_bytes_sent)},
          {"heap_bytes", known_if(has_heap, run.total_heap_bytes)},
          {"rank_heap_bytes", known_if(has_heap, run.rank_heap_bytes)},
          {"rank_peak_bytes", run.peak_bytes},
          {"collectives", known_if(traced, run.traffic.collectives)},
          {"rank_sends", known_if(traced, run.traffic.sends)}};
}

/// As in RFC 4180. What is not known is left empty.
std::string csv_cell(const Json& value) {
  if (!value.is_string()) return value.dump() == "null" ? "" : value.dump();
  std::string cell = "\"";
  for (const char c : value.get<std::string>()) cell.append(c == '"' ? 2 : 1, c);
  return cell + "\"";
}

template <class... Cells>
std::string table_row(const std::string& method, const Cells&... cells) {
  return concat(std::left, std::setw(20), method, concat(std::setw(11), cells)..., "\n");
}

}  // namespace

double Results::efficiency(const Measurement& run) const {
  const Measurement& first = *std::ranges::find_if(runs, [&](const Measurement& other) {
    return other.subject.system == run.subject.system && other.subject.method == run.subject.method;
  });
  const auto cost_of_a_stage = [](const Measurement& m) {
    return m.warm_seconds() * m.subject.ranks / m.subject.recipe.stages;
  };
  return cost_of_a_stage(first) / cost_of_a_stage(run);
}

std::string Results::banner() const {
  return concat(
      machine.processor, " (", machine.simd, "), ", machine.mpi, "; nodes ", machine.nodes,
      ", ranks ", machine.ranks, ", runs ", arguments.cases.size(), "\n",
      machine.oversubscribed
          ? "There are more ranks than hardware threads: trust the counts, not the times.\n"
          : "");
}

std::string Results::progress() const {
  const Measurement& run = runs.back();
  std::string text;
  if (runs.size() == 1 || runs[runs.size() - 2].subject.system != run.subject.system) {
    text = concat("\n", run.subject.system, ", ", arguments.scaling, " scaling\n",
                  table_row("method", "ranks", "stages", "factor ms", "solve ms", "efficiency",
                            "MiB a rank", "error", "collectives"));
  }
  const auto milliseconds = [](double s) { return concat(std::fixed, 1e3 * s); };
  text += table_row(run.subject.method, run.subject.ranks, run.subject.recipe.stages,
                    milliseconds(run.seconds.factor), milliseconds(run.seconds.solve),
                    efficiency(run), run.rank_heap_bytes >> 20, run.result.backward_error,
                    run.report.method == Method::mumps ? "-" : concat(run.traffic.collectives));
  if (!run.report.fallback.empty()) text += concat("  fallback: ", run.report.fallback, "\n");
  if (!run.result.solved()) text += concat("  not solved: ", run.result.message, "\n");
  return text;
}

std::string Results::json() const {
  Json all = Json::array();
  for (const Measurement& run : runs) all.push_back(fields_of(*this, run));
  return text_of({{"machine", fields_of(machine)},
                  {"settings", arguments.settings},
                  {"repeat", arguments.repeat},
                  {"runs", all}},
                 2);
}

std::string Results::csv() const {
  std::string headings;
  std::string lines;
  for (const Measurement& run : runs) {
    Json fields = fields_of(*this, run);
    fields.update(fields_of(machine));
    headings.clear();
    for (const auto& field : fields.items()) {
      headings += field.key() + ",";
      lines += csv_cell(field.value()) + ",";
    }
    headings.back() = lines.back() = '\n';
  }
  return headings + lines;
}

std::string Results::timeline() const {
  constexpr std::array kKinds{"condense", "eliminate", "send", "receive", "assist"};
  Json all = Json::array();
  for (const Measurement& run : runs) {
    Json events = Json::array();
    for (const auto& [rank, event] : run.timeline) {
      events.push_back({{"rank", rank},
                        {"kind", kKinds.at(static_cast<std::size_t>(event.kind))},
                        {"block", event.block},
                        {"start", event.start},
                        {"end", event.end},
                        {"bytes", event.bytes}});
    }
    all.push_back(fields_of(*this, run));
    all.back()["events"] = std::move(events);
  }
  return text_of({{"machine", fields_of(machine)}, {"runs", all}}, -1);
}

}  // namespace tricycle::app
