// The constructor of Evaluator, which finds the place of every derivative once.
#include <utility>

#include "terms/evaluator.hpp"

namespace tricycle::detail {

Evaluator::Evaluator(Terms terms, const Numbering& numbering, Sparsity& sparsity)
    : variables_(numbering.variables), level_starts_(terms.level_starts) {
  SparseRows first = renumber(terms, numbering);
  std::vector<Position> second = place_hessians(terms.second_derivatives());
  groups_ = std::move(terms.groups);
  keep_linear_part(first);
  find_runs();
  find_placeholders();
  z_.resize(variables_ + intermediates());
  values_.resize(first.rows());
  weights_.resize(first.rows());
  if (intermediates() == 0) {
    own_first_ = std::exchange(first.values, {});
    sparsity = {std::move(first), std::move(second)};
    return;
  }
  const bool branches =
      std::ranges::any_of(groups_, [](const auto& group) { return group.derivatives.branches; });
  chain_rule_.emplace(variables_, intermediates(), first, second, branches);
  std::ranges::copy(first.values, chain_rule_->first().begin());
  sparsity = chain_rule_->sparsity();
}

/// Puts the terms into the caller's numbering, and returns their linear part in it. The columns of
/// a row keep their order, so the places of gradients within a row stay valid.
SparseRows Evaluator::renumber(Terms& terms, const Numbering& numbering) {
  const auto new_index = [&](int z) {
    return z < terms.variables ? numbering.variable_of[z] : z - terms.variables + variables_;
  };
  const SparseRows given = std::exchange(terms.linear, {});
  SparseRows linear;
  linear.starts.reserve(given.starts.size());
  linear.columns.reserve(given.columns.size());
  linear.values.reserve(given.columns.size());
  std::vector<int> new_row(given.rows());
  for (int row = 0; row < given.rows(); ++row) {
    const int old =
        row < intermediates() ? row : intermediates() + numbering.functions[row - intermediates()];
    new_row[old] = row;
    constants_.push_back(terms.constants[old]);
    for (int e = given.starts[old]; e < given.starts[old + 1]; ++e)
      linear.add(new_index(given.columns[e]), given.values[e]);
    linear.end_row();
  }
  for (Terms::Group& group : terms.groups) {
    for (int& z : group.variables) z = new_index(z);
    for (int& row : group.rows) row = new_row[row];
    int* place = group.gradient_places.data();
    const int* rows = group.rows.data();
    for (int term = 0; term < group.terms; ++term, rows += group.derivatives.outputs) {
      for (const auto [output, v] : group.derivatives.gradient_entries)
        *place++ += linear.starts[rows[output]];
    }
  }
  for (Terms::Call& given_call : terms.calls) {
    std::vector<int> places = given_call.real_inputs();
    for (int& z : places) {
      if (z >= 0) z = linear.starts[given_call.row] + place_in(given.columns_of(given_call.row), z);
    }
    for (int& z : given_call.inputs) z = z < 0 ? z : new_index(z);
    const std::size_t reals = places.size();
    calls_.push_back({given_call, given_call.real_inputs(), std::move(places),
                      std::vector<double>(reals), std::vector<double>(reals * (reals + 1) / 2)});
  }
  return linear;
}

void Evaluator::keep_linear_part(const SparseRows& pattern) {
  std::vector<char> varies(pattern.columns.size(), 0);
  for (const Terms::Group& group : groups_) {
    for (const int place : group.gradient_places) varies[place] = 1;
  }
  for (const Call& call : calls_) {
    for (const int place : call.gradient_places) {
      if (place >= 0) varies[place] = 1;
    }
  }
  varying_places_.reserve(std::ranges::count(varies, 1));
  varying_coefficients_.reserve(varying_places_.capacity());
  linear_.columns.reserve(varies.size() - std::ranges::count(pattern.values, 0.0));
  linear_.values.reserve(linear_.columns.capacity());
  for (int row = 0; row < pattern.rows(); ++row) {
    for (int e = pattern.starts[row]; e < pattern.starts[row + 1]; ++e) {
      if (pattern.values[e] != 0) linear_.add(pattern.columns[e], pattern.values[e]);
      if (varies[e] == 0) continue;
      varying_places_.push_back(e);
      varying_coefficients_.push_back(pattern.values[e]);
    }
    linear_.end_row();
  }
}

/// Returns the entries without their repeats, and keeps the place of each among those.
std::vector<Position> Evaluator::place_hessians(const std::vector<Position>& entries) {
  const int size = variables_ + intermediates();
  const Buckets by_column(size, local_size(std::ssize(entries)),
                          [&](int e) { return entries[e].column; });
  std::vector<Position> distinct;
  std::vector<int> place_of_row(size, -1);
  hessian_places_.resize(entries.size());
  for (int column = 0; column < size; ++column) {
    const int first = count(distinct);
    for (const int e : by_column[column]) {
      int& place = place_of_row[entries[e].row];
      if (place < first) {
        place = count(distinct);
        distinct.push_back(entries[e]);
      }
      hessian_places_[e] = place;
    }
  }
  return distinct;
}

void Evaluator::find_runs() {
  for (int g = 0; g < count(groups_); ++g) {
    const Terms::Group& group = groups_[g];
    for (int term = 0; term < group.terms; ++term) {
      const std::size_t first_output = static_cast<std::size_t>(term) * group.derivatives.outputs;
      const int level = interval_of(level_starts_, group.rows[first_output]);
      if (term == 0 || runs_.back().level != level) runs_.push_back({level, g, term, 0});
      ++runs_.back().terms;
    }
  }
  std::ranges::stable_sort(runs_, {}, &Run::level);
}

void Evaluator::find_placeholders() {
  for (int g = 0; g < count(groups_); ++g) {
    const std::vector<double>& parameters = groups_[g].parameters;
    for (int place = 0; place < count(parameters); ++place) {
      const int parameter = Placeholder::index(parameters[place]);
      if (parameter >= 0) parameter_uses_.push_back({g, place, parameter});
    }
  }
}

}  // namespace tricycle::detail
