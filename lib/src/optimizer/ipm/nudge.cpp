#include "ipm/nudge.hpp"

#include <array>

#include "core/hash.hpp"
#include "core/text.hpp"

namespace tricycle::detail {
namespace {

/// The relative sizes of the moves that are tried in turn.
constexpr std::array kMoves{1e-2, -1e-2, 1e-6, -1e-6};

/// Marks each variable by which a derivative is not finite.
void mark_undefined(const Barrier& barrier, Vector& marks) {
  const Nlp::Shape& shape = barrier.nlp().shape();
  for (int v = 0; v < count(marks); ++v) {
    if (!std::isfinite(barrier.gradient()[v])) marks[v] = 1;
  }
  for (int e = 0; e < count(shape.jacobian); ++e) {
    if (!std::isfinite(barrier.jacobian()[e])) marks[shape.jacobian[e].column] = 1;
  }
  for (int e = 0; e < count(shape.hessian); ++e) {
    if (!std::isfinite(barrier.hessian()[e]))
      marks[shape.hessian[e].row] = marks[shape.hessian[e].column] = 1;
  }
  shape.variables.ghosts->max(marks);
}

/// A number in [0.5, 1) that depends on the name alone, and so not on the number of ranks. Two
/// points that coincide must not move alike, or their distance would still be zero.
double share_of(const std::string& name) {
  return 0.5 + 0x1p-54 * static_cast<double>(scramble(std::hash<std::string>()(name)) >> 11);
}

/// Moves by `step`, or the other way if there is no room, and never more than half way to a bound.
double moved(double x, double step, double lower, double upper) {
  x = std::clamp(x, lower, upper);
  if (step > 0 ? x == upper : x == lower) step = -step;
  return std::clamp(x + step, (x + lower) / 2, (x + upper) / 2);
}

}  // namespace

bool nudge_start(Barrier& barrier, Context& context, Iterate& iterate) {
  const Nlp& nlp = barrier.nlp();
  const Nlp::Shape& shape = nlp.shape();
  const auto is_smooth = [&] {
    return barrier.evaluate(iterate) && barrier.differentiate(iterate) &&
           barrier.differentiate_twice(iterate);
  };
  const std::string culprit = barrier.culprit(iterate);
  const Vector start = iterate.x;
  Vector marks(start.size(), 0);
  const bool has_values = barrier.evaluate(iterate);
  for (int e = 0; e < count(shape.hessian) && !has_values; ++e) {
    for (const int v : {shape.hessian[e].row, shape.hessian[e].column}) {
      const double x = start[v];
      if (x == 0 || x <= shape.unrelaxed_lower[v] || x >= shape.unrelaxed_upper[v]) marks[v] = 1;
    }
  }
  shape.variables.ghosts->max(marks);
  for (const double move : kMoves) {
    if (has_values) mark_undefined(barrier, marks);
    Index moves = 0;
    for (int v = 0; v < count(start); ++v) {
      const double lower = shape.unrelaxed_lower[v];
      const double upper = shape.unrelaxed_upper[v];
      if (marks[v] == 0 || shape.variables.owned[v] == 0 || lower == upper) continue;
      const double step = move * std::max(1.0, std::abs(start[v])) * share_of(nlp.variable_name(v));
      iterate.x[v] = moved(start[v], step, lower, upper);
      ++moves;
    }
    shape.variables.ghosts->fill(iterate.x);
    moves = context.comm.sum(moves);
    if (moves == 0) break;
    if (!is_smooth()) continue;
    context.print(1,
                  concat("The start is nudged in ", moves, moves == 1 ? " variable" : " variables",
                         ", because ", culprit, " is not finite there"));
    return true;
  }
  iterate.x = start;
  return is_smooth();
}

}  // namespace tricycle::detail
