#include "ampl/model_stages.hpp"

#include <cmath>

#include "core/text.hpp"
#include "structure/structure.hpp"

namespace tricycle::detail {
namespace {

/// The pattern of the KKT matrix, with each complementarity row merged into its variable.
std::vector<Position> pattern_of(const NlModel& model, Sparsity sparsity) {
  std::vector<Position> pattern = std::move(sparsity.hessian);
  pattern.reserve(pattern.size() + sparsity.jacobian.columns.size());
  for (int row = 0; row < model.constraints; ++row) {
    const int vertex = model.complements[row] >= 0 ? model.complements[row] : model.variables + row;
    for (const int column : sparsity.jacobian.columns_of(row)) pattern.push_back({vertex, column});
  }
  return pattern;
}

/// Collective. A constraint without a label takes the earliest of its variables.
std::vector<double> labels_of_constraints(const Communicator& comm, const NlModel& model,
                                          const SparseRows& jacobian,
                                          const std::vector<double>& of_variables) {
  std::vector<double> labels = model.suffix("stage", NlModel::On::constraints);
  if (!labels.empty()) return labels;
  labels.resize(model.constraints, HUGE_VAL);
  for (int row = 0; row < model.constraints; ++row) {
    for (const int v : jacobian.columns_of(row)) {
      if (of_variables[v] != kBorder) labels[row] = std::min(labels[row], of_variables[v]);
    }
  }
  comm.reduce<double>(labels, Op::min);
  std::ranges::replace(labels, HUGE_VAL, static_cast<double>(kBorder));
  return labels;
}

Structure stages_from_suffix(const Communicator& comm, const NlModel& model,
                             const ModelNames& names, std::vector<double> labels) {
  const auto name_of = [&](Index i) {
    return i < model.variables
               ? "variable " + names.variable(static_cast<int>(i))
               : "constraint " + names.constraint(static_cast<int>(i - model.variables));
  };
  Sparsity sparsity = model.sparsity();
  const std::vector<double> of_constraints =
      labels_of_constraints(comm, model, sparsity.jacobian, labels);
  labels.insert(labels.end(), of_constraints.begin(), of_constraints.end());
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
  for (const auto [i, j] : pattern_of(model, std::move(sparsity))) {
    const auto [low, high] = std::minmax(structure.stages[i], structure.stages[j]);
    if (low == kBorder || high <= low + 1) continue;
    throw InputError(concat("the suffix stage does not make a chain: ", name_of(i), " in stage ",
                            exact_text(labels[i]), " touches ", name_of(j), " in stage ",
                            exact_text(labels[j])));
  }
  return structure;
}

Structure stages_from_pattern(const Communicator& comm, const NlModel& model,
                              const ModelNames& names) {
  Structure structure = detect_on_first_rank(
      comm, Index{model.variables} + model.constraints, pattern_of(model, model.sparsity()),
      comm.rank() == 0 ? names.given() : std::vector<std::string_view>());
  comm.broadcast(structure.stages, 0);
  comm.broadcast(structure.places, 0);
  return structure;
}

}  // namespace

Structure stages_of(const Communicator& comm, const NlModel& model, const ModelNames& names) {
  Structure structure;
  comm.cautiously([&] {
    std::vector<double> labels = model.suffix("stage", NlModel::On::variables);
    structure = labels.empty() ? stages_from_pattern(comm, model, names)
                               : stages_from_suffix(comm, model, names, std::move(labels));
  });
  for (int row = 0; row < model.constraints; ++row) {
    const int v = model.complements[row];
    if (v < 0) continue;
    structure.stages[model.variables + row] = structure.stages[v];
    if (!structure.places.empty()) structure.places[model.variables + row] = structure.places[v];
  }
  return structure;
}

}  // namespace tricycle::detail
