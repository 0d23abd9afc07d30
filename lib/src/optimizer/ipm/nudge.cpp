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

/// Sets x to `start` with the marked variables moved, and returns how many they are on all ranks.
Index move_marked(const Nlp& nlp, const Communicator& comm, const Vector& marks, double move,
                  const Vector& start, Vector& x) {
  const Nlp::Shape& shape = nlp.shape();
  Index moves = 0;
  x = start;
  for (int v = 0; v < count(start); ++v) {
    const double lower = shape.unrelaxed_lower[v];
    const double upper = shape.unrelaxed_upper[v];
    if (marks[v] == 0 || shape.variables.owned[v] == 0 || lower == upper) continue;
    const double step = move * std::max(1.0, std::abs(start[v])) * share_of(nlp.variable_name(v));
    x[v] = moved(start[v], step, lower, upper);
    ++moves;
  }
  shape.variables.ghosts->fill(x);
  return comm.sum(moves);
}

void announce(Context& context, Index moves, const std::string& reason) {
  context.print(1, concat("The start is nudged in ", moves, moves == 1 ? " variable" : " variables",
                          ", because ", reason));
}

/// 1 for each variable that is zero and appears nonlinearly, and yet has no second derivative there
/// in the objective or, with `of_rows`, in the rows.
Vector without_curvature(Nlp& nlp, const Vector& x, bool of_rows) {
  const Nlp::Shape& shape = nlp.shape();
  // Irregular multipliers keep the rows' curvatures from cancelling.
  Vector lambda(nlp.constraints(), 0);
  for (int row = 0; row < count(lambda) && of_rows; ++row)
    lambda[row] = 1 + 0x1p-53 * static_cast<double>(scramble(row + 1) >> 11);
  Vector hessian(shape.hessian.size());
  nlp.hessian(x, of_rows ? 0 : 1, lambda, hessian);
  // 1 for a variable in the pattern, and 2 for one with curvature.
  Vector marks(x.size(), 0);
  for (int e = 0; e < count(hessian); ++e) {
    for (const int v : {shape.hessian[e].row, shape.hessian[e].column})
      marks[v] = std::max(marks[v], hessian[e] == 0 ? 1.0 : 2.0);
  }
  shape.variables.share_maxima(marks);
  for (int v = 0; v < count(x); ++v) marks[v] = marks[v] == 1 && x[v] == 0 ? 1 : 0;
  return marks;
}

}  // namespace

void leave_flat_start(Barrier& barrier, Context& context, Iterate& iterate) {
  Nlp& nlp = barrier.nlp();
  const Nlp::Shape& shape = nlp.shape();
  const Vector start = iterate.x;
  const auto is_at_zero = [&](Position entry) {
    return start[entry.row] == 0 || start[entry.column] == 0;
  };
  if (!context.comm.any(std::ranges::any_of(shape.hessian, is_at_zero))) return;
  const Vector in_objective = without_curvature(nlp, start, false);
  const Vector in_rows = without_curvature(nlp, start, true);
  // Marks the variables with a first derivative that is zero at the start, and not in these lists.
  const auto gaining = [&](const Vector& gradient, const Vector& jacobian) {
    Vector marks(start.size(), 0);
    for (int v = 0; v < count(start); ++v) {
      if (barrier.gradient()[v] == 0 && gradient[v] != 0) marks[v] = in_objective[v];
    }
    for (int e = 0; e < count(jacobian); ++e) {
      const int v = shape.jacobian[e].column;
      if (barrier.jacobian()[e] == 0 && jacobian[e] != 0 && in_rows[v] != 0) marks[v] = 1;
    }
    shape.variables.ghosts->max(marks);
    return marks;
  };
  Vector gradient(start.size(), 1);
  Vector jacobian(shape.jacobian.size(), 1);
  const auto move = [&] {
    return move_marked(nlp, context.comm, gaining(gradient, jacobian), kMoves[0], start, iterate.x);
  };
  if (move() == 0) return;
  nlp.gradient(iterate.x, gradient);
  shape.variables.ghosts->sum(gradient);
  nlp.jacobian(iterate.x, jacobian);
  const Index moves = move();
  if (moves == 0) return;
  if (barrier.evaluate(iterate) && barrier.differentiate(iterate)) {
    announce(context, moves, "a function has neither slope nor curvature there");
    return;
  }
  iterate.x = start;
  barrier.evaluate(iterate);
  barrier.differentiate(iterate);
}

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
    const Index moves = move_marked(nlp, context.comm, marks, move, start, iterate.x);
    if (moves == 0) break;
    if (!is_smooth()) continue;
    announce(context, moves, culprit + " is not finite there");
    return true;
  }
  iterate.x = start;
  return is_smooth();
}

}  // namespace tricycle::detail
