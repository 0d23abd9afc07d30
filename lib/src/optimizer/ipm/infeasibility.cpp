#include "ipm/infeasibility.hpp"

#include <cmath>

#include "core/text.hpp"

namespace tricycle::detail {
namespace {

constexpr int kMostNamed = 5;

std::string first_dependence(const std::vector<DependentConstraint>& dependent) {
  if (dependent.empty() || dependent.front().depends_on.empty()) return {};
  const auto& [name, others] = dependent.front();
  std::string text = "; " + name + " depends on";
  for (int k = 0; k < std::min(count(others), kMostNamed); ++k) text += " " + others[k];
  return count(others) > kMostNamed ? text + " ..." : text;
}

}  // namespace

std::string crossed_bounds(const Nlp& nlp, const Communicator& comm) {
  std::string fault;
  for (const bool rows : {false, true}) {
    const Items& items = rows ? nlp.shape().constraints : nlp.shape().variables;
    for (int i = 0; i < items.size() && fault.empty(); ++i) {
      if (items.lower[i] <= items.upper[i] && items.lower[i] < HUGE_VAL &&
          items.upper[i] > -HUGE_VAL)
        continue;
      fault =
          concat(rows ? "constraint " + nlp.constraint_name(i) : "variable " + nlp.variable_name(i),
                 " has the lower bound ", exact_text(items.lower[i]), " and the upper bound ",
                 exact_text(items.upper[i]));
    }
  }
  return worst_of(comm, fault.empty() ? 0 : 1, fault).second;
}

std::string violated_rows(Nlp& nlp, Context& context, const Vector& x) {
  const Items& rows = nlp.shape().constraints;
  Vector violations(rows.size());
  nlp.constraints(x, violations);
  rows.ghosts->sum(violations);
  for (int row = 0; row < rows.size(); ++row) {
    const double value = violations[row];
    violations[row] = rows.owned[row] == 0 ? 0
                      : std::isnan(value)
                          ? HUGE_VAL
                          : std::max({rows.lower[row] - value, value - rows.upper[row], 0.0});
  }
  std::string text;
  double noticeable = 0;
  for (int named = 0; named < kMostNamed; ++named) {
    const auto worst = std::ranges::max_element(violations);
    const bool has_rows = worst != violations.end();
    const auto [size, name] =
        worst_of(context.comm, has_rows ? *worst : 0,
                 has_rows ? nlp.constraint_name(static_cast<int>(worst - violations.begin())) : "");
    if (size <= noticeable) break;
    if (named == 0) noticeable = 1e-3 * size;
    if (has_rows && *worst == size) *worst = 0;
    text += concat(named == 0 ? "; most violated: " : ", ", name, " by ", size);
  }
  return text + first_dependence(context.result.dependent_constraints);
}

}  // namespace tricycle::detail
