#include "ampl/ampl_nlp.hpp"

#include <cmath>
#include <numeric>
#include <utility>

#include "ampl/asl_nlp.hpp"
#include "ampl/term_nlp.hpp"
#include "core/route.hpp"
#include "core/text.hpp"

namespace tricycle::detail {
namespace {

using On = NlModel::On;

/// The values of a suffix at the given items; empty if the model does not have it.
Vector pick(In whole, const std::vector<int>& ids) {
  Vector part;
  for (int i = 0; i < count(ids) && !whole.empty(); ++i) part.push_back(whole[ids[i]]);
  return part;
}

}  // namespace

std::unique_ptr<AmplNlp> AmplNlp::make(const Communicator& comm, NlModel& model,
                                       const ModelNames& names, const Structure& structure) {
  if (model.asl) return std::make_unique<AslNlp>(comm, model, names, structure);
  return std::make_unique<TermNlp>(comm, model, names, structure);
}

StageOwners owners_of(const Structure& structure, int ranks) {
  std::vector<Index> rows(std::max(1, std::ranges::max(structure.stages) + 1), 0);
  for (const int stage : structure.stages) ++rows[std::max(stage, 0)];
  // Evaluation and the optimizer's vectors cost the end ranks as much as the others.
  return share_by_cost(rows, ranks, 1);
}

AmplNlp::Layout::Layout(AmplNlp& nlp, const Communicator& comm, const NlModel& model,
                        const Structure& structure)
    : nlp_(nlp),
      comm_(comm),
      model_(model),
      stages_(structure.stages),
      owners_(owners_of(structure, comm.size())),
      place_on_owner_(model.variables),
      local_of_(model.variables, -1) {
  Shape& shape = nlp.shape_;
  const Buckets by_stage(owners_.stages() + 1, count(stages_),
                         [&](int i) { return stages_[i] + 1; });
  std::vector<int> order = by_stage.items;
  for (int stage = 0; stage <= owners_.stages() && !structure.places.empty(); ++stage) {
    std::ranges::sort(order.begin() + by_stage.starts[stage],
                      order.begin() + by_stage.starts[stage + 1], {},
                      [&](int i) { return std::pair(structure.places[i], i); });
  }
  // Every rank works out where each variable stands on its owner.
  std::vector<int> placed(comm.size(), 0);
  for (const int item : order) {
    const int rank = owner(stages_[item]);
    if (item < model.variables) {
      place_on_owner_[item] = placed[rank]++;
      if (rank == comm.rank()) add_variable(item, true);
    } else if (rank == comm.rank()) {
      const int row = nlp.row_ids_.emplace_back(item - model.variables);
      shape.add_constraint(stages_[item], model.constraint_lower[row], model.constraint_upper[row]);
      // A .nl file puts the linear constraints last, but they are the safest to keep.
      shape.seniority.back() = row - (row >= model.nonlinear_constraints ? model.constraints : 0);
    }
  }
  for (int row = 0; row < count(nlp.row_ids_); ++row) {
    const int v = model.complements[nlp.row_ids_[row]];
    if (v >= 0) nlp.complements_.rows.push_back({row, local(v)});
  }
  std::ranges::sort(nlp.complements_.rows, {}, [&](const auto& pair) {
    const auto [row, variable] = pair;
    return nlp.row_ids_[row];
  });
  shape.sense = model.sense;
  if (structure.source == Structure::Source::none) shape.why_one_stage = structure.reason;
}

void AmplNlp::Layout::add_variable(int v, bool owned) {
  local_of_[v] = nlp_.shape_.variables.add(stages_[v], model_.lower[v], model_.upper[v], owned);
  nlp_.variable_ids_.push_back(v);
  if (!owned) copies_.push_back({local_of_[v], owner(stages_[v]), place_on_owner_[v]});
}

void AmplNlp::Layout::finish(const ModelNames& names) {
  nlp_.shape_.variables.ghosts = std::make_shared<Ghosts>(comm_, copies_);
  comm_.together([&] {
    nlp_.take_scaling(model_);
    nlp_.take_start(model_);
    nlp_.names_ = names.part(nlp_.variable_ids_, nlp_.row_ids_);
  });
}

void AmplNlp::take_scaling(const NlModel& model) {
  const auto factors_on = [&](On kind) {
    std::vector<double> factors = model.suffix("scaling_factor", kind);
    for (double& factor : factors) {
      if (!(factor >= 0) || std::isinf(factor))
        throw InputError(
            concat("the suffix scaling_factor has the value ", factor, " but must be positive"));
      // A suffix is zero where it was not given.
      if (factor == 0) factor = 1;
    }
    return factors;
  };
  const std::vector<double> objective = factors_on(On::objectives);
  shape_.user_scaling = {objective.empty() ? 1 : objective[0],
                         pick(factors_on(On::variables), variable_ids_),
                         pick(factors_on(On::constraints), row_ids_)};
}

void AmplNlp::take_start(const NlModel& model) {
  Point point{pick(model.start, variable_ids_), pick(model.start_duals, row_ids_),
              pick(model.suffix("ipopt_zL_in", On::variables), variable_ids_),
              pick(model.suffix("ipopt_zU_in", On::variables), variable_ids_)};
  point.resize(variables(), constraints());
  for (double& value : point.lambda) value *= -model.sense;
  for (double& value : point.z_lower) value *= model.sense;
  for (double& value : point.z_upper) value *= -model.sense;
  // As in IPOPT, bound multipliers that are not given at all start at 1.
  for (const auto& [name, values] :
       {std::pair{"ipopt_zL_in", &point.z_lower}, {"ipopt_zU_in", &point.z_upper}}) {
    if (!model.suffixes.contains({name, On::variables})) std::ranges::fill(*values, 1);
  }
  start_ = std::move(point);
}

Point AmplNlp::gather(const Communicator& comm, const Point& point) const {
  struct Entry {
    int id;
    double value;
  };
  const auto whole = [&](const Vector& values, const Items& items, const std::vector<int>& ids,
                         double sign) {
    std::vector<Entry> entries;
    for (int i = 0; i < count(ids); ++i) {
      if (items.owned[i] != 0) entries.push_back({ids[i], sign * values[i] + 0.0});
    }
    entries = gather_on_first_rank(comm, std::move(entries));
    Vector all(entries.size());
    for (const auto [id, value] : entries) all[id] = value;
    return all;
  };
  const auto of_variables = [&](const Vector& values, double sign) {
    return whole(values, shape_.variables, variable_ids_, sign);
  };
  const double sense = shape_.sense;
  return {of_variables(point.x, 1), whole(point.lambda, shape_.constraints, row_ids_, -sense),
          of_variables(point.z_lower, sense), of_variables(point.z_upper, -sense)};
}

}  // namespace tricycle::detail
