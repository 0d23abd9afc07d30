#include "check/rows.hpp"

#include "check/snapshot.hpp"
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

/// The rows with the largest violations, as "a by 2, b by 1"; empty if all are zero.
std::string worst_rows(const Nlp& nlp, const Communicator& comm, Vector violations) {
  for (int row = 0; row < count(violations); ++row) {
    if (nlp.shape().constraints.owned[row] == 0) violations[row] = 0;
  }
  violations.push_back(0);
  std::string text;
  double noticeable = 0;
  for (int named = 0; named < kMostNamed; ++named) {
    const auto worst = std::ranges::max_element(violations);
    if (comm.max(*worst) <= noticeable) break;
    const auto row = static_cast<int>(worst - violations.begin());
    const auto [size, name] = worst_of(comm, *worst, *worst > 0 ? nlp.constraint_name(row) : "");
    if (named == 0) noticeable = 1e-3 * size;
    if (*worst == size) *worst = 0;
    text += concat(named == 0 ? "" : ", ", name, " by ", size);
  }
  return text;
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

std::string violated_rows(Nlp& nlp, const Communicator& comm, const Vector& x,
                          const std::vector<DependentConstraint>& dependent) {
  Vector c = Snapshot(nlp, x).c;
  for (int row = 0; row < count(c); ++row) c[row] = nlp.shape().constraints.violation(row, c[row]);
  const std::string rows = worst_rows(nlp, comm, std::move(c));
  return (rows.empty() ? "" : "; most violated: " + rows) + first_dependence(dependent);
}

std::string doubtful_rows(Nlp& nlp, const Communicator& comm, double tol, In x) {
  const Nlp::Shape& shape = nlp.shape();
  Vector inside(x.begin(), x.end());
  for (int v = 0; v < count(x); ++v)
    inside[v] = std::clamp(x[v], shape.variables.lower[v], shape.variables.upper[v]);
  const Snapshot at(nlp, std::move(inside));
  const double part = relative_tolerance(tol);
  Vector violations(at.c.size(), 0);
  for (int row = 0; row < count(violations); ++row) {
    const double violation = shape.constraints.violation(row, at.c[row]);
    // A row without a right-hand side can hold because all its variables vanish, and Newton's
    // method nears such a root only slowly. One with a right-hand side sets a scale for them.
    const bool has_scale = shape.constraints.datum(row, at.c[row]) > kNextToZero * at.norms[row];
    const double noise = (has_scale ? kNextToZero : part) * at.norms[row];
    if (noise > 0 && violation > std::max({part * at.terms[row], noise, kEpsilon}))
      violations[row] = violation;
  }
  return worst_rows(nlp, comm, std::move(violations));
}

}  // namespace tricycle::detail
