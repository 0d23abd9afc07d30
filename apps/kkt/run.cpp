#include "kkt/run.hpp"

#include <algorithm>
#include <nlohmann/json.hpp>

#include "common/summary.hpp"
#include "core/text.hpp"
#include "kernels/simd.hpp"
#include "tricycle/environment.hpp"

namespace tricycle::app {
namespace {

using detail::concat;

template <class T>
std::string counted(const std::vector<T>& items) {
  return concat(items.size(), ", counted from 0:", first_few(items));
}

struct Spread {
  int least = 0, median = 0, most = 0;

  explicit Spread(std::vector<int> sizes) {
    if (sizes.empty()) return;
    std::ranges::sort(sizes);
    least = sizes.front();
    median = sizes[sizes.size() / 2];
    most = sizes.back();
  }
};

std::string spread_of(const std::vector<int>& sizes) {
  const Spread spread(sizes);
  return concat(spread.least, " to ", spread.most, ", median ", spread.median);
}

nlohmann::ordered_json spread_json(const std::vector<int>& sizes) {
  const Spread spread(sizes);
  return {{"min", spread.least}, {"median", spread.median}, {"max", spread.most}};
}

const char* name_of(SolveStatus status) {
  if (status == SolveStatus::solved) return "solved";
  return status == SolveStatus::inconsistent ? "inconsistent" : "inaccurate";
}

}  // namespace

std::string summary_of(const KktRun& run, bool describe, bool explain) {
  Summary summary;
  const Report& report = run.report;
  summary.line("matrix", "order ", run.order, ", entries ", run.entries, ", stages ", run.stages,
               run.symmetric ? "" : ", not symmetric");
  if (run.symmetrized) {
    summary.line("symmetrized", "the triangles differed only by rounding, so their mean was taken");
  }
  if (describe || run.source != "labels") summary.line("stages", run.origin);
  if (describe) {
    summary.line("stage sizes", spread_of(run.shape.stage_sizes));
    if (run.stages > 1) summary.line("cut sizes", spread_of(run.shape.cut_sizes));
    summary.line("border", run.shape.border, run.shape.border == 1 ? " row" : " rows");
  }
  summary.line("method", to_string(report.method), " on ", run.ranks,
               run.ranks == 1 ? " rank" : " ranks");
  if (explain) {
    const Work& work = report.work;
    summary.line("why", report.reason);
    summary.line("stage kernels", "lanes ", work.lane_stages, " (", detail::simd_name(),
                 "), pivoting ", work.pivoting_stages, ", mumps ", work.mumps_stages);
    summary.line("reduction", "block factorizations ", work.block_factorizations, ", levels ",
                 work.levels, ", delays ", work.delayed_pivots, ", messages ", work.messages,
                 ", bytes ", work.bytes);
    summary.line("flops", work.flops, " (a rank: ", work.idlest_rank_flops, " to ",
                 work.busiest_rank_flops, ")");
  }
  if (!report.fallback.empty()) summary.line("fallback", report.fallback);
  if (report.inertia) {
    summary.line("inertia", report.inertia->positive, " positive, ", report.inertia->negative,
                 " negative, ", report.inertia->zero, " zero (",
                 report.inertia->exact ? "exact" : "not exact", ")");
  }
  if (run.determinant && run.determinant->sign == 0) {
    summary.line("determinant", 0);
  } else if (run.determinant) {
    summary.line("determinant", run.determinant->sign < 0 ? "-" : "", "exp(",
                 detail::exact_text(run.determinant->log_abs), ")");
  } else if (!run.why_no_determinant.empty()) {
    summary.line("determinant", "none: ", run.why_no_determinant);
  }
  if (run.condition) {
    summary.line("condition", "about ", run.condition->as_given, " as given, ",
                 run.condition->equilibrated, " equilibrated");
  } else if (!run.why_no_condition.empty()) {
    summary.line("condition", "none: ", run.why_no_condition);
  }
  if (!report.null_pivots.empty()) summary.line("null pivots", counted(report.null_pivots));
  if (!report.shifted_blocks.empty())
    summary.line("shifted blocks", counted(report.shifted_blocks));
  summary.line("backward error", run.result.backward_error,
               " (refinement steps: ", run.result.refinement_steps, ")");
  summary.line("time", "read ", duration(run.seconds.read), ", analyse ",
               duration(run.seconds.analyse), ", factor ", duration(run.seconds.factor), ", solve ",
               duration(run.seconds.solve),
               run.repeats > 0 ? concat(" (medians of ", run.repeats, " warm runs)") : "");
  summary.line("status", name_of(run.result.status));
  return summary.text;
}

std::string json_of(const KktRun& run) {
  const Report& report = run.report;
  const Work& work = report.work;
  nlohmann::ordered_json json{{"version", version()},
                              {"status", name_of(run.result.status)},
                              {"message", run.result.message},
                              {"order", run.order},
                              {"entries", run.entries},
                              {"symmetrized", run.symmetrized},
                              {"stages", run.stages},
                              {"ranks", run.ranks},
                              {"method", to_string(report.method)},
                              {"reason", report.reason},
                              {"fallback", nullptr},
                              {"inertia", nullptr},
                              {"determinant", nullptr},
                              {"condition", nullptr},
                              {"null_pivots", report.null_pivots},
                              {"shifted_blocks", report.shifted_blocks},
                              {"backward_error", run.result.backward_error},
                              {"residual", run.residual},
                              {"refinement_steps", run.result.refinement_steps}};
  if (!report.fallback.empty()) json["fallback"] = report.fallback;
  if (report.inertia) {
    json["inertia"] = {{"positive", report.inertia->positive},
                       {"negative", report.inertia->negative},
                       {"zero", report.inertia->zero},
                       {"exact", report.inertia->exact}};
  }
  if (run.determinant) {
    json["determinant"] = {{"sign", run.determinant->sign}, {"log_abs", nullptr}};
    if (run.determinant->sign != 0) json["determinant"]["log_abs"] = run.determinant->log_abs;
  }
  // JSON has no infinity, so that is written as null.
  if (run.condition) {
    json["condition"] = {{"as_given", run.condition->as_given},
                         {"equilibrated", run.condition->equilibrated}};
  }
  json["structure"] = {{"source", run.source},
                       {"reason", run.origin},
                       {"stage_sizes", spread_json(run.shape.stage_sizes)},
                       {"cut_sizes", spread_json(run.shape.cut_sizes)},
                       {"border", run.shape.border}};
  json["seconds"] = {{"read", run.seconds.read},       {"detect", run.seconds.detect},
                     {"analyse", run.seconds.analyse}, {"first_factor", run.seconds.first_factor},
                     {"factor", run.seconds.factor},   {"solve", run.seconds.solve}};
  json["work"] = {{"lane_stages", work.lane_stages},
                  {"pivoting_stages", work.pivoting_stages},
                  {"mumps_stages", work.mumps_stages},
                  {"delayed_pivots", work.delayed_pivots},
                  {"block_factorizations", work.block_factorizations},
                  {"levels", work.levels},
                  {"messages", work.messages},
                  {"bytes", work.bytes},
                  {"flops", work.flops},
                  {"busiest_rank_flops", work.busiest_rank_flops},
                  {"idlest_rank_flops", work.idlest_rank_flops}};
  json["simd"] = detail::simd_name();
  json["peak_memory_bytes"] = run.peak_bytes;
  return json.dump(2, ' ', false, nlohmann::json::error_handler_t::replace) + "\n";
}

}  // namespace tricycle::app
