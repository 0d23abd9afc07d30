#include "mpcc/pairs.hpp"

#include <cmath>

#include "core/text.hpp"

namespace tricycle::detail {

PairedNlp::PairedNlp(Nlp& inner, const Complements& complements) : NlpWrapper(&inner) {
  Items& variables = shape_.variables;
  Items& rows = shape_.constraints;
  int condition = 0;
  const auto add = [&](const Pair& pair) {
    // A pair with a side that is fixed at its bound holds whatever the other does.
    for (const int v : {pair.y.variable, pair.z.variable}) {
      if (variables.lower[v] == variables.upper[v]) return;
    }
    pairs_.push_back(pair);
    conditions_.push_back(condition);
  };
  for (const auto [row, v] : complements.rows) {
    const bool below = std::isfinite(variables.lower[v]) &&
                       (std::isfinite(rows.lower[row]) || !std::isfinite(rows.upper[row]));
    const bool above = std::isfinite(variables.upper[v]) &&
                       (std::isfinite(rows.upper[row]) || !std::isfinite(rows.lower[row]));
    rows.lower[row] = rows.upper[row] = 0;
    for (const double sign : {1.0, -1.0}) {
      if (!(sign > 0 ? below : above)) continue;
      const int slack = add_elastic(row, -sign, 0);
      shares_row_.push_back(below && above ? 1 : 0);
      add({{v, sign, (sign > 0 ? variables.lower : variables.upper)[v]}, {slack, 1, 0}, row});
    }
    ++condition;
  }
  for (const auto [first, second] : complements.variables) {
    add({side_of(first), side_of(second)});
    ++condition;
  }
  Shape::Factors& scales = shape_.user_scaling;
  if (scales.are_units) {
    for (const Elastic& slack : elastics_)
      scales.variables.push_back(scales.constraints[slack.row]);
  }
  for (Pair& pair : pairs_) {
    for (Side* side : {&pair.y, &pair.z}) {
      // Below a relaxed bound a product is negative, and a penalty on it would be a reward.
      shape_.exact_bounds.push_back(side->variable);
      if (scales.are_units) side->slope *= scales.variables[side->variable];
    }
  }
}

Side PairedNlp::side_of(int variable) const {
  const Items& variables = shape_.variables;
  if (std::isfinite(variables.lower[variable])) return {variable, 1, variables.lower[variable]};
  if (std::isfinite(variables.upper[variable])) return {variable, -1, variables.upper[variable]};
  throw InputError(
      concat(variable_name(variable), " is in a complementarity pair but has no bound"));
}

int PairedNlp::pair_of(int condition, In x) const {
  const auto k =
      static_cast<int>(std::ranges::lower_bound(conditions_, condition) - conditions_.begin());
  const bool has_twin = k + 1 < count(pairs_) && conditions_[k + 1] == condition;
  return has_twin && pairs_[k + 1].y.at(x) < pairs_[k].y.at(x) ? k + 1 : k;
}

void PairedNlp::absorb(Vector& x) {
  Vector bodies(inner_.constraints());
  inner_.constraints(In(x).first(inner_.variables()), bodies);
  for (int k = 0; k < count(elastics_); ++k) {
    const auto [row, variable, slope] = elastics_[k];
    const double value = std::isfinite(bodies[row]) ? -slope * bodies[row] : 0;
    x[variable] = shares_row_[k] != 0 ? std::max(value, 0.0) : value;
  }
}

std::pair<double, std::string> PairedNlp::worst_pair(In x, const Communicator& comm) const {
  const auto product = [&](const Pair& pair) { return std::abs(pair.y.at(x) * pair.z.at(x)); };
  const auto worst = std::ranges::max_element(pairs_, {}, product);
  std::string name;
  if (worst != pairs_.end()) {
    name = concat(worst->constraint >= 0 ? constraint_name(worst->constraint)
                                         : variable_name(worst->z.variable),
                  " with ", variable_name(worst->y.variable));
  }
  auto [largest, text] = worst_of(comm, worst == pairs_.end() ? -1 : product(*worst), name);
  return {std::max(largest, 0.0), std::move(text)};
}

}  // namespace tricycle::detail
