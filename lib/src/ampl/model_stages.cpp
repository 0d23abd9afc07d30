#include "ampl/model_stages.hpp"

#include <cmath>
#include <filesystem>

#include "core/text.hpp"
#include "io/system_files.hpp"
#include "structure/structure.hpp"

namespace tricycle::detail {
namespace {

/// The pattern of the KKT matrix, with each complementarity row merged into its variable.
Triplets pattern_of(const NlModel& model, const Sparsity& sparsity) {
  Triplets pattern;
  pattern.local_rows = model.variables + model.constraints;
  const std::size_t entries = sparsity.hessian.size() + sparsity.jacobian.columns.size();
  pattern.rows.reserve(entries);
  pattern.columns.reserve(entries);
  pattern.values.reserve(entries);
  for (const auto [row, column] : sparsity.hessian) pattern.add(row, column, 1);
  for (int row = 0; row < model.constraints; ++row) {
    const int vertex = model.complements[row] >= 0 ? model.complements[row] : model.variables + row;
    for (const int column : sparsity.jacobian.columns_of(row)) pattern.add(vertex, column, 1);
  }
  return pattern;
}

Structure stages_from_suffix(const NlModel& model, const ModelNames& names,
                             const std::vector<double>& of_variables) {
  const auto name_of = [&](Index i) {
    return i < model.variables
               ? "variable " + names.variable(static_cast<int>(i))
               : "constraint " + names.constraint(static_cast<int>(i - model.variables));
  };
  const Sparsity sparsity = model.sparsity();
  std::vector<double> labels = of_variables;
  const std::vector<double> of_constraints = model.suffix("stage", NlModel::On::constraints);
  labels.insert(labels.end(), of_constraints.begin(), of_constraints.end());
  for (int row = 0; row < model.constraints && of_constraints.empty(); ++row) {
    double earliest = HUGE_VAL;
    for (const int v : sparsity.jacobian.columns_of(row)) {
      if (labels[v] != kBorder) earliest = std::min(earliest, labels[v]);
    }
    labels.push_back(std::isinf(earliest) ? kBorder : earliest);
  }
  std::vector<double> distinct = labels;
  for (int i = 0; i < count(labels); ++i) {
    if (labels[i] >= kBorder && labels[i] == std::floor(labels[i])) continue;
    throw InputError(concat("the suffix stage of ", name_of(i), " is ", labels[i],
                            " but must be a whole number from -1 up"));
  }
  std::erase(distinct, kBorder);
  sort_unique(distinct);

  Structure structure{Structure::Source::names, "from the suffix stage", {}, {}};
  for (const double label : labels)
    structure.stages.push_back(label == kBorder ? kBorder : place_in(distinct, label));
  const Triplets pattern = pattern_of(model, sparsity);
  for (std::size_t e = 0; e < pattern.rows.size(); ++e) {
    const Index i = pattern.rows[e];
    const Index j = pattern.columns[e];
    const auto [low, high] = std::minmax(structure.stages[i], structure.stages[j]);
    if (low == kBorder || high <= low + 1) continue;
    throw InputError(concat("the suffix stage does not make a chain: ", name_of(i), " in stage ",
                            exact_text(labels[i]), " touches ", name_of(j), " in stage ",
                            exact_text(labels[j])));
  }
  return structure;
}

}  // namespace

ModelNames::ModelNames(const std::string& stub, const NlModel& model) : variables(model.variables) {
  std::error_code ignored;
  if (!std::filesystem::exists(stub + ".col", ignored) ||
      !std::filesystem::exists(stub + ".row", ignored))
    return;
  std::vector<std::string> columns = read_lines(stub + ".col");
  std::vector<std::string> rows = read_lines(stub + ".row");
  // Such files are often left over from another model of the same name.
  if (count(columns) != model.variables || count(rows) < model.constraints) {
    warning = concat(stub, ".col and .row are not used: they name ", columns.size(),
                     " variables and ", rows.size(), " rows, but the model has ", model.variables,
                     " and ", model.constraints);
    return;
  }
  given = std::move(columns);
  std::move(rows.begin(), rows.begin() + model.constraints, std::back_inserter(given));
}

Structure stages_of(const NlModel& model, const ModelNames& names) {
  const std::vector<double> labels = model.suffix("stage", NlModel::On::variables);
  Structure structure =
      labels.empty()
          ? detect_structure(Communicator(), pattern_of(model, model.sparsity()), names.given)
          : stages_from_suffix(model, names, labels);
  for (int row = 0; row < model.constraints; ++row) {
    const int v = model.complements[row];
    if (v < 0) continue;
    structure.stages[model.variables + row] = structure.stages[v];
    if (!structure.places.empty()) structure.places[model.variables + row] = structure.places[v];
  }
  return structure;
}

}  // namespace tricycle::detail
