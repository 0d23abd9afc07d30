#include "ampl/term_nlp.hpp"

namespace tricycle::detail {

TermNlp::TermNlp(const Communicator& comm, const NlModel& model, const ModelNames& names,
                 const Structure& structure, const NlFunctions& functions)
    : AmplNlp(model, names) {
  Layout layout(*this, comm, structure);
  comm.together([&] {
    take_constraints(functions, layout);
    take_objective(functions, layout);
    list_hessian();
  });
  layout.finish();
}

void TermNlp::take_constraints(const NlFunctions& functions, Layout& layout) {
  std::vector<int> local_row(model_.constraints + 1, -1);
  first_entries_.push_back(0);
  for (int row = 0; row < count(row_ids_); ++row) {
    local_row[row_ids_[row]] = row;
    first_entries_.push_back(first_entries_.back() + count(functions.columns_of(row_ids_[row])));
  }
  shape_.jacobian.reserve(first_entries_.back());
  coefficients_.reserve(first_entries_.back());
  for (int row = 0; row < count(row_ids_); ++row) {
    const int id = row_ids_[row];
    constants_.push_back(functions.constants[id]);
    for (int e = functions.starts[id]; e < functions.starts[id + 1]; ++e) {
      shape_.jacobian.push_back({row, layout.local(functions.columns[e])});
      coefficients_.push_back(functions.coefficients[e]);
    }
  }
  constraint_terms_ = functions.terms.select([&](const auto& term) { return local_row[term.row]; });
  constraint_terms_.place_gradients([&](int row, int v) {
    return first_entries_[row] + place_in(functions.columns_of(row_ids_[row]), v);
  });
  constraint_terms_.renumber_variables([&](int v) { return layout.local(v); });
}

void TermNlp::take_objective(const NlFunctions& functions, Layout& layout) {
  const int row = model_.constraints;
  if (layout.has_last_stage()) objective_constant_ = functions.constants[row];
  for (int e = functions.starts[row]; e < functions.starts[row + 1]; ++e) {
    const int v = functions.columns[e];
    if (functions.coefficients[e] != 0 && layout.has_part_with({&v, 1}))
      objective_coefficients_.emplace_back(layout.local(v), functions.coefficients[e]);
  }
  objective_terms_ = functions.terms.select([&](const Terms::Term& term) {
    return term.row == row && layout.has_part_with(term.variables) ? 0 : -1;
  });
  objective_terms_.renumber_variables([&](int v) { return layout.local(v); });
  objective_terms_.place_gradients([](int /*row*/, int v) { return v; });
}

void TermNlp::list_hessian() {
  std::vector<Position> entries;
  constraint_terms_.list_hessians(entries);
  objective_terms_.list_hessians(entries);
  const Buckets by_column(variables(), local_size(std::ssize(entries)),
                          [&](int e) { return entries[e].column; });
  std::vector<int> places(entries.size());
  std::vector<int> place_of_row(variables(), -1);
  for (int column = 0; column < variables(); ++column) {
    const int first = count(shape_.hessian);
    for (const int e : by_column[column]) {
      int& place = place_of_row[entries[e].row];
      if (place < first) {
        place = count(shape_.hessian);
        shape_.hessian.push_back(entries[e]);
      }
      places[e] = place;
    }
  }
  objective_terms_.place_hessians(constraint_terms_.place_hessians(places));
}

double TermNlp::objective(In x) {
  double value = objective_constant_;
  for (const auto& [v, coefficient] : objective_coefficients_) value += coefficient * x[v];
  objective_terms_.values(x, {&value, 1});
  return value;
}

void TermNlp::gradient(In x, Out values) {
  std::ranges::fill(values, 0);
  for (const auto& [v, coefficient] : objective_coefficients_) values[v] = coefficient;
  objective_terms_.gradients(x, values);
}

void TermNlp::constraints(In x, Out values) {
  // The terms come first: where large ones cancel, they would round away the linear part.
  std::ranges::fill(values, 0);
  constraint_terms_.values(x, values);
  for (int row = 0; row < count(values); ++row) {
    double sum = values[row] + constants_[row];
    for (int e = first_entries_[row]; e < first_entries_[row + 1]; ++e)
      sum += coefficients_[e] * x[shape_.jacobian[e].column];
    values[row] = sum;
  }
}

void TermNlp::jacobian(In x, Out values) {
  std::ranges::copy(coefficients_, values.begin());
  constraint_terms_.gradients(x, values);
}

void TermNlp::hessian(In x, double weight, In lambda, Out values) {
  std::ranges::fill(values, 0);
  constraint_terms_.hessians(x, lambda, values);
  objective_terms_.hessians(x, {&weight, 1}, values);
}

}  // namespace tricycle::detail
