#include "terms/terms.hpp"

#include "terms/chain_rule.hpp"

namespace tricycle::detail {
namespace {

/// The matrix with explicit zeros at the given new positions, which are sorted.
SparseRows with_zeros(const SparseRows& given, const std::vector<Position>& zeros) {
  SparseRows merged;
  auto zero = zeros.begin();
  for (int row = 0; row < given.rows(); ++row) {
    const auto add_zeros_before = [&](int column) {
      for (; zero != zeros.end() && *zero < Position{row, column}; ++zero)
        merged.add(zero->column, 0);
    };
    for (int e = given.starts[row]; e < given.starts[row + 1]; ++e) {
      add_zeros_before(given.columns[e]);
      merged.add(given.columns[e], given.values[e]);
    }
    add_zeros_before(std::numeric_limits<int>::max());
    merged.end_row();
  }
  return merged;
}

}  // namespace

std::vector<int> Terms::Call::real_inputs() const {
  std::vector<int> reals;
  for (int i = 0; i < count(inputs); ++i) {
    if (!arguments[i].is_text) reals.push_back(inputs[i]);
  }
  return reals;
}

void Terms::place_gradients() {
  std::vector<Position> missing;
  const auto place_of = [&](int row, int column) {
    const std::span<const int> columns = linear.columns_of(row);
    const int place = place_in(columns, column);
    if (place == count(columns) || columns[place] != column) missing.push_back({row, column});
    return place;
  };
  for (Group& group : groups) {
    const Derivatives& formula = group.derivatives;
    group.gradient_places.resize(group.terms * formula.gradient_entries.size());
    int* place = group.gradient_places.data();
    for (std::size_t term = 0; term < static_cast<std::size_t>(group.terms); ++term) {
      for (const auto [output, v] : formula.gradient_entries) {
        *place++ = place_of(group.rows[term * formula.outputs + output],
                            group.variables[term * formula.variables + v]);
      }
    }
  }
  for (const Call& call : calls) {
    for (const int input : call.real_inputs()) {
      if (input >= 0) place_of(call.row, input);
    }
  }
  if (missing.empty()) return;
  sort_unique(missing);
  linear = with_zeros(linear, missing);
  place_gradients();
}

std::vector<Position> Terms::second_derivatives() const {
  Index size = 0;
  for (const Group& group : groups)
    size += group.terms * std::ssize(group.derivatives.hessian_entries);
  std::vector<Position> entries;
  entries.reserve(local_size(size));
  const auto add = [&](int i, int j) { entries.push_back({std::min(i, j), std::max(i, j)}); };
  for (const Group& group : groups) {
    const int* own = group.variables.data();
    for (int term = 0; term < group.terms; ++term, own += group.derivatives.variables) {
      for (const auto [i, j] : group.derivatives.hessian_entries) add(own[i], own[j]);
    }
  }
  for (const Call& call : calls) {
    const std::vector<int> inputs = call.real_inputs();
    for (int j = 0; j < count(inputs); ++j) {
      for (int i = 0; i <= j; ++i) {
        if (inputs[i] >= 0 && inputs[j] >= 0) add(inputs[i], inputs[j]);
      }
    }
  }
  return entries;
}

Sparsity Terms::sparsity() const {
  if (intermediates() == 0) return {{linear.starts, linear.columns}, second_derivatives()};
  return ChainRule(variables, intermediates(), linear, second_derivatives(), false).sparsity();
}

}  // namespace tricycle::detail
