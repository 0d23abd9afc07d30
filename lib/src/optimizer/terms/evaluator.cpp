#include "terms/evaluator.hpp"

#include <cstring>

namespace tricycle::detail {

TapeInput Evaluator::input_of(const Terms::Group& group, const int* places) const {
  return {group.terms,
          z_.data(),
          group.variables.data(),
          group.derivatives.variables,
          group.parameters.data(),
          group.parameters_each,
          weights_.data(),
          group.rows.data(),
          group.derivatives.outputs,
          places};
}

void Evaluator::set_parameters(std::span<const double> values) {
  for (const auto [group, place, parameter] : parameter_uses_)
    groups_[group].parameters[place] = values[parameter];
  has_values_ = has_jacobian_ = false;
}

void Evaluator::move_to(std::span<const double> x) {
  if (x.empty() || std::memcmp(x.data(), z_.data(), x.size_bytes()) == 0) return;
  std::ranges::copy(x, z_.begin());
  has_values_ = has_jacobian_ = false;
}

void Evaluator::add_linear_part(int first_row, int last_row) {
  const int* columns = linear_.columns.data();
  const double* coefficients = linear_.values.data();
  const double* z = z_.data();
  int e = linear_.starts[first_row];
  for (int row = first_row; row < last_row; ++row) {
    double sum = values_[row] + constants_[row];
    for (const int end = linear_.starts[row + 1]; e < end; ++e)
      sum += coefficients[e] * z[columns[e]];
    values_[row] = sum;
  }
}

double Evaluator::evaluate_call(Call& call, bool with_derivatives) {
  for (int i = 0; i < count(call.inputs); ++i) {
    if (call.inputs[i] >= 0) call.arguments[i].value = z_[call.inputs[i]];
  }
  return with_derivatives ? call.function->call(call.arguments, call.first, call.second)
                          : call.function->call(call.arguments, {}, {});
}

std::span<const double> Evaluator::values(std::span<const double> x) {
  move_to(x);
  if (has_values_) return std::span(values_).subspan(intermediates());
  std::ranges::fill(values_, 0);
  auto run = runs_.begin();
  auto call = calls_.begin();
  for (int level = 0; level < count(level_starts_); ++level) {
    const bool is_last = level + 1 == count(level_starts_);
    const int first_row = level_starts_[level];
    const int last_row = is_last ? count(values_) : level_starts_[level + 1];
    for (; run != runs_.end() && run->level == level; ++run) {
      const Terms::Group& group = groups_[run->group];
      const std::ptrdiff_t first = run->first;
      TapeInput input = input_of(group, group.rows.data() + first * group.derivatives.outputs);
      input.terms = run->terms;
      input.variables += first * input.variables_each;
      input.parameters += first * input.parameters_each;
      group.derivatives.value.run(input, values_.data(), work_);
    }
    for (; call != calls_.end() && call->row < last_row; ++call)
      values_[call->row] = evaluate_call(*call, false);
    // The terms come first: where large ones cancel, they would round away the linear part.
    add_linear_part(first_row, last_row);
    for (int w = first_row; w < last_row && !is_last; ++w) z_[variables_ + w] = values_[w];
  }
  has_values_ = true;
  return std::span(values_).subspan(intermediates());
}

std::span<const double> Evaluator::jacobian(std::span<const double> x) {
  move_to(x);
  if (has_jacobian_) return jacobian_;
  if (chain_rule_) values(x);
  const std::span<double> first = chain_rule_ ? chain_rule_->first() : own_first_;
  for (int i = 0; i < count(varying_places_); ++i)
    first[varying_places_[i]] = varying_coefficients_[i];
  for (const Terms::Group& group : groups_) {
    group.derivatives.gradient.run(input_of(group, group.gradient_places.data()), first.data(),
                                   work_);
  }
  for (Call& call : calls_) {
    if (std::ranges::none_of(call.reals, [](int z) { return z >= 0; })) continue;
    evaluate_call(call, true);
    for (int i = 0; i < count(call.reals); ++i) {
      if (call.reals[i] >= 0) first[call.gradient_places[i]] += call.first[i];
    }
  }
  jacobian_ = chain_rule_ ? chain_rule_->jacobian() : first;
  has_jacobian_ = true;
  return jacobian_;
}

void Evaluator::add_second_derivatives(std::span<double> sums) {
  std::ranges::fill(sums, 0);
  const int* place = hessian_places_.data();
  for (const Terms::Group& group : groups_) {
    group.derivatives.hessian.run(input_of(group, place), sums.data(), work_);
    place += group.terms * group.derivatives.hessian_entries.size();
  }
  for (const Call& call : calls_) {
    const double weight = weights_[call.row];
    const double* second = call.second.data();
    for (int j = 0; j < count(call.reals); ++j) {
      for (int i = 0; i <= j; ++i, ++second) {
        if (call.reals[i] < 0 || call.reals[j] < 0) continue;
        // If two arguments are the same variable, both triangles fall on its diagonal.
        const int times = i != j && call.reals[i] == call.reals[j] ? 2 : 1;
        sums[*place++] += weight == 0 ? 0 : times * weight * *second;
      }
    }
  }
}

void Evaluator::hessian(std::span<const double> x, std::span<double> values) {
  if (!chain_rule_) {
    move_to(x);
    return add_second_derivatives(values);
  }
  jacobian(x);
  chain_rule_->spread_multipliers(weights_);
  add_second_derivatives(chain_rule_->second());
  std::ranges::copy(chain_rule_->hessian(), values.begin());
}

}  // namespace tricycle::detail
