// The constructor of CallbackNlp, which checks the problem and sorts it into stages.
#include <numeric>

#include "core/text.hpp"
#include "embed/callback_nlp.hpp"
#include "structure/structure.hpp"

namespace tricycle::detail {
namespace {

void require_count(const char* what, int number, int least = 0) {
  if (number < least)
    throw InputError(
        concat("the number of ", what, " is ", number, " but must be at least ", least));
}

void require_indices(const char* what, const int* indices, Index size, int limit) {
  if (size > 0 && indices == nullptr) throw InputError(concat("the ", what, " are missing"));
  for (Index i = 0; i < size; ++i) {
    if (indices[i] >= 0 && indices[i] < limit) continue;
    throw InputError(concat("entry ", i, " of the ", what, " is ", indices[i],
                            " but must be from 0 to ", limit - 1));
  }
}

void require_valid(const tricycle_nlp_problem& problem) {
  const tricycle_nlp_pattern& jacobian = problem.jacobian_pattern;
  const tricycle_nlp_pattern& hessian = problem.hessian_pattern;
  require_count("variables", problem.variables, 1);
  require_count("constraints", problem.constraints);
  require_count("entries of the Jacobian", jacobian.entries);
  require_count("entries of the Hessian", hessian.entries);
  require_count("pairs", problem.pairs);
  const int items = local_size(Index{problem.variables} + problem.constraints);
  require_indices("Jacobian's rows", jacobian.rows, jacobian.entries, problem.constraints);
  require_indices("Jacobian's columns", jacobian.columns, jacobian.entries, problem.variables);
  require_indices("Hessian's rows", hessian.rows, hessian.entries, problem.variables);
  require_indices("Hessian's columns", hessian.columns, hessian.entries, problem.variables);
  require_indices("pairs' sides", problem.sides, Index{2} * problem.pairs, items);
  for (int pair = 0; pair < problem.pairs; ++pair) {
    if (problem.sides[2 * pair] == problem.sides[2 * pair + 1])
      throw InputError(concat("the two sides of pair ", pair, " are the same"));
  }
  const auto require_function = [](const char* name, tricycle_nlp_function function, int values) {
    if (function == nullptr && values > 0)
      throw InputError(concat("the callback ", name, " is missing"));
  };
  require_function("objective", problem.objective, 1);
  require_function("gradient", problem.gradient, 1);
  require_function("constraint_values", problem.constraint_values, problem.constraints);
  require_function("jacobian", problem.jacobian, jacobian.entries);
  require_function("hessian", problem.hessian, hessian.entries);
}

/// Of the caller's items.
Structure structure_of(const tricycle_nlp_problem& problem) {
  const tricycle_nlp_pattern& jacobian = problem.jacobian_pattern;
  const tricycle_nlp_pattern& hessian = problem.hessian_pattern;
  std::vector<Position> entries;
  for (int e = 0; e < hessian.entries; ++e)
    entries.push_back({hessian.rows[e], hessian.columns[e]});
  for (int e = 0; e < jacobian.entries; ++e)
    entries.push_back({problem.variables + jacobian.rows[e], jacobian.columns[e]});
  for (int pair = 0; pair < problem.pairs; ++pair)
    entries.push_back({problem.sides[2 * pair], problem.sides[2 * pair + 1]});
  return detect_on_first_rank(Communicator(), problem.variables + problem.constraints,
                              std::move(entries), {});
}

}  // namespace

CallbackNlp::CallbackNlp(const tricycle_nlp_problem& problem) : problem_(problem) {
  require_valid(problem);
  lay_out();
  const tricycle_nlp_pattern& jacobian = problem.jacobian_pattern;
  const tricycle_nlp_pattern& hessian = problem.hessian_pattern;
  for (int e = 0; e < jacobian.entries; ++e)
    shape_.jacobian.push_back({row_of_[jacobian.rows[e]], variable_of_[jacobian.columns[e]]});
  for (const auto [variable, row] : slacks_) shape_.jacobian.push_back({row, variable});
  for (int e = 0; e < hessian.entries; ++e)
    shape_.hessian.push_back({variable_of_[hessian.rows[e]], variable_of_[hessian.columns[e]]});
  shape_.hash_in_advance();
  x_.resize(problem.variables);
  gradient_.resize(problem.variables);
  lambda_.resize(problem.constraints);
  g_.resize(problem.constraints);
}

void CallbackNlp::lay_out() {
  const int given = problem_.variables;
  const Structure structure = structure_of(problem_);
  reason_ = structure.reason;
  if (structure.source == Structure::Source::none) shape_.why_one_stage = reason_;
  std::vector<int> order(structure.stages.size());
  std::iota(order.begin(), order.end(), 0);
  std::ranges::stable_sort(order, {}, [&](int item) {
    return std::pair(structure.stages[item], structure.places.empty() ? 0 : structure.places[item]);
  });

  const std::span sides(problem_.sides, std::size_t{2} * problem_.pairs);
  std::vector<char> is_side(order.size(), 0);
  for (const int side : sides) is_side[side] = 1;
  variable_of_.resize(order.size());
  row_of_.resize(problem_.constraints);
  for (const int item : order) {
    const int stage = structure.stages[item];
    if (item < given || is_side[item])
      variable_of_[item] = shape_.variables.add(stage, -HUGE_VAL, HUGE_VAL);
    if (item < given) continue;
    const int row = row_of_[item - given] = shape_.add_constraint(stage, -HUGE_VAL, HUGE_VAL);
    shape_.seniority.back() = item;
    if (is_side[item]) slacks_.push_back({variable_of_[item], row});
  }
  for (int pair = 0; pair < problem_.pairs; ++pair) {
    complements_.variables.push_back(
        {variable_of_[sides[2 * pair]], variable_of_[sides[2 * pair + 1]]});
  }
  variable_of_.resize(given);
}

}  // namespace tricycle::detail
