#include "terms/terms.hpp"

#include <array>

namespace tricycle::detail {

void Terms::Group::add(const Term& term) {
  rows.push_back(term.row);
  factors.push_back(term.factor);
  variables.insert(variables.end(), term.variables.begin(), term.variables.end());
  parameters.insert(parameters.end(), term.parameters.begin(), term.parameters.end());
}

Terms::Term Terms::Group::term(std::size_t index) const {
  return {rows[index], factors[index],
          std::span(variables).subspan(index * derivatives->variables, derivatives->variables),
          std::span(parameters).subspan(index * derivatives->parameters, derivatives->parameters)};
}

int Terms::add(const Formula& formula, const Term& term, Budget& for_new_formulas) {
  auto found = group_of_.find(formula);
  if (found == group_of_.end()) {
    groups_.push_back({std::make_shared<Derivatives>(formula, for_new_formulas)});
    found = group_of_.emplace(formula, count(groups_) - 1).first;
  }
  Group& group = groups_[found->second];
  group.add(term);
  return group.derivatives->hessian.results();
}

Terms Terms::select(const std::function<int(const Term&)>& row_of) const {
  Terms selected;
  for (const Group& group : groups_) {
    Group part{group.derivatives};
    for (std::size_t i = 0; i < group.rows.size(); ++i) {
      Term term = group.term(i);
      term.row = row_of(term);
      if (term.row >= 0) part.add(term);
    }
    if (!part.rows.empty()) selected.groups_.push_back(std::move(part));
  }
  return selected;
}

void Terms::place_gradients(const std::function<int(int, int)>& place_of) {
  for (Group& group : groups_) {
    group.gradient_places.reserve(group.variables.size());
    for (std::size_t i = 0; i < group.rows.size(); ++i) {
      for (const int v : group.term(i).variables)
        group.gradient_places.push_back(place_of(group.rows[i], v));
    }
  }
}

void Terms::renumber_variables(const std::function<int(int)>& number_of) {
  for (Group& group : groups_) {
    for (int& v : group.variables) v = number_of(v);
  }
}

void Terms::list_hessians(std::vector<Position>& entries) const {
  for (const Group& group : groups_) {
    for (std::size_t i = 0; i < group.rows.size(); ++i) {
      const std::span<const int> variables = group.term(i).variables;
      for (const auto [row, column] : group.derivatives->hessian_entries) {
        const auto [low, high] = std::minmax(variables[row], variables[column]);
        entries.push_back({low, high});
      }
    }
  }
}

std::span<const int> Terms::place_hessians(std::span<const int> places) {
  for (Group& group : groups_) {
    const auto own = places.first(group.rows.size() * group.derivatives->hessian.results());
    group.hessian_places.assign(own.begin(), own.end());
    places = places.subspan(own.size());
  }
  return places;
}

void Terms::values(std::span<const double> x, std::span<double> sums) {
  run(&Derivatives::value, &Group::rows, x, {}, sums);
}

void Terms::gradients(std::span<const double> x, std::span<double> sums) {
  run(&Derivatives::gradient, &Group::gradient_places, x, {}, sums);
}

void Terms::hessians(std::span<const double> x, std::span<const double> multipliers,
                     std::span<double> sums) {
  run(&Derivatives::hessian, &Group::hessian_places, x, multipliers, sums);
}

void Terms::run(Tape Derivatives::*tape, std::vector<int> Group::*places, std::span<const double> x,
                std::span<const double> multipliers, std::span<double> sums) {
  std::array<double, Tape::kLanes> weights{};
  for (const Group& group : groups_) {
    const Derivatives& formula = *group.derivatives;
    const Tape& steps = formula.*tape;
    for (std::size_t first = 0; first < group.rows.size(); first += Tape::kLanes) {
      const auto terms = static_cast<int>(std::min(weights.size(), group.rows.size() - first));
      for (int i = 0; i < terms; ++i) {
        weights[i] = group.factors[first + i];
        if (!multipliers.empty()) weights[i] *= multipliers[group.rows[first + i]];
      }
      const Term term = group.term(first);
      steps.run(
          {terms, term.variables.data(), formula.variables, term.parameters.data(),
           formula.parameters, (group.*places).data() + first * steps.results(), weights.data()},
          x.data(), sums.data(), work_);
    }
  }
}

}  // namespace tricycle::detail
