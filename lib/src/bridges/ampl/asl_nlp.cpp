#include "ampl/asl_nlp.hpp"

#include <cmath>
#include <numeric>

#include "core/vectors.hpp"

namespace tricycle::detail {

AslNlp::AslNlp(const Communicator& comm, NlModel& model, const ModelNames& names,
               const Structure& structure)
    : asl_(std::move(model.asl)),
      nonlinear_constraints_(model.nonlinear_constraints),
      whole_x_(model.start),
      whole_gradient_(model.variables),
      whole_lambda_(model.constraints, 0),
      whole_hessian_(asl_->hessian_entries().size()) {
  const SparseRows linear = std::move(model.functions.linear);
  Layout layout(*this, comm, model, structure);
  has_objective_ = layout.has_last_stage();
  // Bit 0: in one of this rank's nonlinear constraints. Bit 1: in its objective.
  std::vector<char> used(model.variables, 0);
  rows_by_id_.resize(row_ids_.size());
  std::iota(rows_by_id_.begin(), rows_by_id_.end(), 0);
  std::ranges::sort(rows_by_id_, {}, [&](int row) { return row_ids_[row]; });
  for (const int row : rows_by_id_) {
    first_entries_.push_back(count(shape_.jacobian));
    for (const int v : linear.columns_of(row_ids_[row])) {
      shape_.jacobian.push_back({row, layout.local(v)});
      if (row_ids_[row] < model.nonlinear_constraints) used[v] |= 1;
    }
  }
  first_entries_.push_back(count(shape_.jacobian));
  for (const int v : linear.columns_of(model.constraints)) {
    if (!has_objective_) break;
    used[v] |= 2;
    objective_locals_.push_back(layout.local(v));
  }
  for (int e = 0; e < count(whole_hessian_); ++e) {
    const auto [i, j] = asl_->hessian_entries()[e];
    if ((used[i] & used[j]) == 0) continue;
    hessian_ids_.push_back(e);
    shape_.hessian.push_back({layout.local(i), layout.local(j)});
  }
  layout.finish(names);
}

void AslNlp::move_to(In x) {
  if (!last_x_.empty() && std::ranges::equal(x, last_x_)) return;
  last_x_.assign(x.begin(), x.end());
  for (int v = 0; v < count(x); ++v) whole_x_[variable_ids_[v]] = x[v];
  asl_->move_to(whole_x_);
  evaluated_ = false;
}

double AslNlp::objective(In x) {
  if (!has_objective_) return 0;
  move_to(x);
  return asl_->objective();
}

void AslNlp::gradient(In x, Out values) {
  std::ranges::fill(values, 0);
  if (!has_objective_) return;
  move_to(x);
  asl_->objective();
  asl_->gradient(whole_gradient_);
  for (const int v : objective_locals_) values[v] = whole_gradient_[variable_ids_[v]];
}

void AslNlp::constraints(In x, Out values) {
  if (values.empty()) return;
  move_to(x);
  for (const int row : rows_by_id_) values[row] = asl_->constraint(row_ids_[row]);
  evaluated_ = true;
}

void AslNlp::jacobian(In x, Out values) {
  if (values.empty()) return;
  move_to(x);
  // The linear constraints come last, and are asked for only once.
  const bool known = !linear_entries_.empty();
  std::ranges::copy(linear_entries_, values.end() - count(linear_entries_));
  int first_linear = count(values);
  for (int k = 0; k < count(rows_by_id_); ++k) {
    const int id = row_ids_[rows_by_id_[k]];
    if (id >= nonlinear_constraints_) {
      if (known) return;
      first_linear = std::min(first_linear, first_entries_[k]);
    }
    if (!evaluated_) asl_->constraint(id);
    asl_->constraint_gradient(id, values.first(first_entries_[k + 1]).subspan(first_entries_[k]));
  }
  if (all_finite(values.subspan(first_linear)))
    linear_entries_.assign(values.begin() + first_linear, values.end());
}

void AslNlp::hessian(In x, double weight, In lambda, Out values) {
  if (values.empty()) return;
  move_to(x);
  // ASL's Hessian reuses what the functions left behind at the same point.
  if (has_objective_ && weight != 0) asl_->objective();
  for (int row = 0; row < count(lambda); ++row) {
    whole_lambda_[row_ids_[row]] = lambda[row];
    if (!evaluated_ && row_ids_[row] < nonlinear_constraints_) asl_->constraint(row_ids_[row]);
  }
  const bool done = asl_->hessian(has_objective_ ? weight : 0, whole_lambda_, whole_hessian_);
  for (int e = 0; e < count(values); ++e) values[e] = done ? whole_hessian_[hessian_ids_[e]] : NAN;
}

}  // namespace tricycle::detail
