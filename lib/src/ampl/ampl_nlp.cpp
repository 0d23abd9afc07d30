#include "ampl/ampl_nlp.hpp"

#include <cmath>
#include <numeric>

#include "core/text.hpp"
#include "core/vectors.hpp"
#include "tricycle/blocks.hpp"

namespace tricycle::detail {
namespace {

using On = AslModel::On;

/// The values of a suffix at the given items; empty if the model does not have it.
Vector pick(const Vector& whole, const std::vector<int>& ids) {
  Vector part;
  for (int i = 0; i < count(ids) && !whole.empty(); ++i) part.push_back(whole[ids[i]]);
  return part;
}

}  // namespace

AmplNlp::AmplNlp(const Communicator& comm, AslModel& model, const ModelNames& names,
                 const Structure& structure)
    : model_(model),
      names_(names),
      whole_x_(model.start),
      whole_lambda_(model.constraints, 0),
      whole_hessian_(model.hessian_entries.size()) {
  const std::vector<int>& stages = structure.stages;
  const int total = std::max(1, std::ranges::max(stages) + 1);
  std::vector<int> firsts = comm.all_gather(share_stages(comm.get(), total).first);
  const auto owner = [&](int item) { return interval_of(firsts, std::max(stages[item], 0)); };
  has_objective_ = comm.rank() == interval_of(firsts, total - 1);

  std::vector<int> order(stages.size());
  std::iota(order.begin(), order.end(), 0);
  std::ranges::stable_sort(order, {}, [&](int i) {
    return std::pair(stages[i], structure.places.empty() ? 0 : structure.places[i]);
  });
  // Every rank works out where each variable stands on its owner.
  std::vector<int> place_on_owner(model.variables);
  std::vector<int> placed(comm.size(), 0);
  std::vector<int> local_of(model.variables, -1);
  const auto add_variable = [&](int v, bool owned) {
    local_of[v] = shape_.variables.add(stages[v], model.lower[v], model.upper[v], owned);
    variable_ids_.push_back(v);
  };
  for (const int item : order) {
    const int rank = owner(item);
    if (item < model.variables) {
      place_on_owner[item] = placed[rank]++;
      if (rank == comm.rank()) add_variable(item, true);
    } else if (rank == comm.rank()) {
      const int row = row_ids_.emplace_back(item - model.variables);
      shape_.add_constraint(stages[item], model.constraint_lower[row], model.constraint_upper[row]);
      // A .nl file puts the linear constraints last, but they are the safest to keep.
      shape_.seniority.back() = row - (row >= model.nonlinear_constraints ? model.constraints : 0);
    }
  }

  std::vector<Ghosts::Copy> copies;
  const auto need = [&](std::span<const int> ids) {
    for (const int v : ids) {
      if (local_of[v] >= 0) continue;
      add_variable(v, false);
      copies.push_back({local_of[v], owner(v), place_on_owner[v]});
    }
  };
  for (const int row : row_ids_) need(model.columns_of(row));
  if (has_objective_) need(model.objective_variables);
  shape_.variables.ghosts = std::make_shared<Ghosts>(comm, copies);
  shape_.sense = model.sense;
  if (structure.source == Structure::Source::none) shape_.why_one_stage = structure.reason;
  list_entries(local_of);
  comm.together([&] { take_scaling(); });
}

void AmplNlp::list_entries(const std::vector<int>& local_of) {
  // Bit 0: in one of this rank's nonlinear constraints. Bit 1: in its objective.
  std::vector<char> used(model_.variables, 0);
  rows_by_id_.resize(row_ids_.size());
  std::iota(rows_by_id_.begin(), rows_by_id_.end(), 0);
  std::ranges::sort(rows_by_id_, {}, [&](int row) { return row_ids_[row]; });
  for (const int row : rows_by_id_) {
    const int id = row_ids_[row];
    first_entries_.push_back(count(shape_.jacobian));
    for (const int v : model_.columns_of(id)) {
      shape_.jacobian.push_back({row, local_of[v]});
      if (id < model_.nonlinear_constraints) used[v] |= 1;
    }
    if (model_.complements[id] >= 0)
      complements_.rows.push_back({row, local_of[model_.complements[id]]});
  }
  first_entries_.push_back(count(shape_.jacobian));
  if (has_objective_) {
    whole_gradient_.resize(model_.variables);
    for (const int v : model_.objective_variables) {
      used[v] |= 2;
      objective_locals_.push_back(local_of[v]);
    }
  }
  for (int e = 0; e < count(model_.hessian_entries); ++e) {
    const auto [i, j] = model_.hessian_entries[e];
    if ((used[i] & used[j]) == 0) continue;
    hessian_ids_.push_back(e);
    shape_.hessian.push_back({local_of[i], local_of[j]});
  }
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
  return point;
}

Point AmplNlp::gather(const Communicator& comm, const Point& point) const {
  const auto whole = [&](const Vector& values, const Items& items, const std::vector<int>& ids,
                         int size, double sign) {
    Vector all(size, 0);
    for (int i = 0; i < count(ids); ++i) {
      if (items.owned[i] != 0) all[ids[i]] = sign * values[i] + 0.0;
    }
    MPI_Reduce(comm.rank() == 0 ? MPI_IN_PLACE : all.data(), all.data(), size, MPI_DOUBLE, MPI_SUM,
               0, comm.get());
    return all;
  };
  const auto of_variables = [&](const Vector& values, double sign) {
    return whole(values, shape_.variables, variable_ids_, model_.variables, sign);
  };
  return {of_variables(point.x, 1),
          whole(point.lambda, shape_.constraints, row_ids_, model_.constraints, -model_.sense),
          of_variables(point.z_lower, model_.sense), of_variables(point.z_upper, -model_.sense)};
}

void AmplNlp::move_to(In x) {
  if (!last_x_.empty() && std::ranges::equal(x, last_x_)) return;
  last_x_.assign(x.begin(), x.end());
  for (int v = 0; v < count(x); ++v) whole_x_[variable_ids_[v]] = x[v];
  model_.move_to(whole_x_);
  evaluated_ = false;
}

double AmplNlp::objective(In x) {
  if (!has_objective_) return 0;
  move_to(x);
  return model_.objective();
}

void AmplNlp::gradient(In x, Out values) {
  std::ranges::fill(values, 0);
  if (!has_objective_) return;
  move_to(x);
  model_.objective();
  model_.gradient(whole_gradient_);
  for (int i = 0; i < count(objective_locals_); ++i)
    values[objective_locals_[i]] = whole_gradient_[model_.objective_variables[i]];
}

void AmplNlp::constraints(In x, Out values) {
  if (values.empty()) return;
  move_to(x);
  for (const int row : rows_by_id_) values[row] = model_.constraint(row_ids_[row]);
  evaluated_ = true;
}

void AmplNlp::jacobian(In x, Out values) {
  if (values.empty()) return;
  move_to(x);
  // The linear constraints come last, and are asked for only once.
  const bool known = !linear_entries_.empty();
  std::ranges::copy(linear_entries_, values.end() - count(linear_entries_));
  int first_linear = count(values);
  for (int k = 0; k < count(rows_by_id_); ++k) {
    const int id = row_ids_[rows_by_id_[k]];
    if (id >= model_.nonlinear_constraints) {
      if (known) return;
      first_linear = std::min(first_linear, first_entries_[k]);
    }
    if (!evaluated_) model_.constraint(id);
    model_.constraint_gradient(id, values.first(first_entries_[k + 1]).subspan(first_entries_[k]));
  }
  if (all_finite(values.subspan(first_linear)))
    linear_entries_.assign(values.begin() + first_linear, values.end());
}

void AmplNlp::hessian(In x, double weight, In lambda, Out values) {
  if (values.empty()) return;
  move_to(x);
  // ASL's Hessian reuses what the functions left behind at the same point.
  if (has_objective_ && weight != 0) model_.objective();
  for (int row = 0; row < count(lambda); ++row) {
    whole_lambda_[row_ids_[row]] = lambda[row];
    if (!evaluated_ && row_ids_[row] < model_.nonlinear_constraints)
      model_.constraint(row_ids_[row]);
  }
  const bool done = model_.hessian(has_objective_ ? weight : 0, whole_lambda_, whole_hessian_);
  for (int e = 0; e < count(values); ++e) values[e] = done ? whole_hessian_[hessian_ids_[e]] : NAN;
}

}  // namespace tricycle::detail
