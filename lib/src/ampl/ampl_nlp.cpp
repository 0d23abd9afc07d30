#include "ampl/ampl_nlp.hpp"

#include <cmath>
#include <numeric>
#include <utility>

#include "ampl/asl_nlp.hpp"
#include "ampl/term_nlp.hpp"
#include "core/text.hpp"

namespace tricycle::detail {
namespace {

using On = NlModel::On;

/// The values of a suffix at the given items; empty if the model does not have it.
Vector pick(const Vector& whole, const std::vector<int>& ids) {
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

AmplNlp::Layout::Layout(AmplNlp& nlp, const Communicator& comm, const Structure& structure)
    : nlp_(nlp),
      comm_(comm),
      stages_(structure.stages),
      total_stages_(std::max(1, std::ranges::max(stages_) + 1)),
      first_stages_(comm.all_gather(even_share(total_stages_, comm.rank(), comm.size()).first)),
      place_on_owner_(nlp.model_.variables),
      local_of_(nlp.model_.variables, -1) {
  const NlModel& model = nlp.model_;
  Shape& shape = nlp.shape_;
  const Buckets by_stage(total_stages_ + 1, count(stages_), [&](int i) { return stages_[i] + 1; });
  std::vector<int> order = by_stage.items;
  for (int stage = 0; stage <= total_stages_ && !structure.places.empty(); ++stage) {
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
  const NlModel& model = nlp_.model_;
  local_of_[v] = nlp_.shape_.variables.add(stages_[v], model.lower[v], model.upper[v], owned);
  nlp_.variable_ids_.push_back(v);
  if (!owned) copies_.push_back({local_of_[v], owner(stages_[v]), place_on_owner_[v]});
}

void AmplNlp::Layout::finish() {
  nlp_.shape_.variables.ghosts = std::make_shared<Ghosts>(comm_, copies_);
  comm_.together([&] { nlp_.take_scaling(); });
}

void AmplNlp::take_scaling() {
  const auto factors_on = [&](On kind) {
    Vector factors = model_.suffix("scaling_factor", kind);
    for (double& factor : factors) {
      if (!(factor >= 0) || std::isinf(factor))
        throw InputError(
            concat("the suffix scaling_factor has the value ", factor, " but must be positive"));
      // A suffix is zero where it was not given.
      if (factor == 0) factor = 1;
    }
    return factors;
  };
  const Vector objective = factors_on(On::objectives);
  shape_.user_scaling = {objective.empty() ? 1 : objective[0],
                         pick(factors_on(On::variables), variable_ids_),
                         pick(factors_on(On::constraints), row_ids_)};
}

Point AmplNlp::start() const {
  Point point{pick(model_.start, variable_ids_), pick(model_.start_duals, row_ids_),
              pick(model_.suffix("ipopt_zL_in", On::variables), variable_ids_),
              pick(model_.suffix("ipopt_zU_in", On::variables), variable_ids_)};
  point.resize(variables(), constraints());
  for (double& value : point.lambda) value *= -model_.sense;
  for (double& value : point.z_lower) value *= model_.sense;
  for (double& value : point.z_upper) value *= -model_.sense;
  // As in IPOPT, bound multipliers that are not given at all start at 1.
  for (const auto& [name, values] :
       {std::pair{"ipopt_zL_in", &point.z_lower}, {"ipopt_zU_in", &point.z_upper}}) {
    if (!model_.suffixes.contains({name, On::variables})) std::ranges::fill(*values, 1);
  }
  return point;
}

Point AmplNlp::gather(const Communicator& comm, const Point& point) const {
  const auto whole = [&](const Vector& values, const Items& items, const std::vector<int>& ids,
                         int size, double sign) {
    Vector all(size, 0);
    for (int i = 0; i < count(ids); ++i) {
      if (items.owned[i] != 0) all[ids[i]] = sign * values[i] + 0.0;
    }
    comm.reduce<double>(all, Op::sum);
    return all;
  };
  const auto of_variables = [&](const Vector& values, double sign) {
    return whole(values, shape_.variables, variable_ids_, model_.variables, sign);
  };
  return {of_variables(point.x, 1),
          whole(point.lambda, shape_.constraints, row_ids_, model_.constraints, -model_.sense),
          of_variables(point.z_lower, model_.sense), of_variables(point.z_upper, -model_.sense)};
}

}  // namespace tricycle::detail
