#include "kernels/pivot_search.hpp"

#include <cmath>

namespace tricycle::detail {
namespace {

/// Plans are made with a margin, so that they pass the kernel's check on other stages too.
constexpr double kSmallestPlannedPivot = 10 * kSmallestLanePivot;

double pairs(double n) {
  return n * (n + 1) / 2;
}

/// A pivot with large multipliers must save much work to be chosen: it will not age well.
double cost_of(double updates, double bound) {
  constexpr double kBoundThatDoublesCost = 50;
  return (updates + 1) * (1 + bound / kBoundThatDoublesCost);
}

}  // namespace

PivotSearch::PivotSearch(const StagePattern& pattern, const SampleMatrix& matrix, double threshold)
    : matrix_(matrix),
      limit_(1 / threshold),
      rows_(pattern.variables()),
      mark_(pattern.variables(), -1) {
  for (int row = 0; row < pattern.variables(); ++row) {
    rows_[row].candidate = pattern.is_interior(row);
    changed(row);
  }
}

void PivotSearch::changed(int row) {
  Row& state = rows_[row];
  if (!state.candidate) return;
  state.measured = false;
  heap_.push({pairs(count(matrix_.row(row)) - 1) / 2, row, ++state.version});
}

std::optional<PivotSearch::Choice> PivotSearch::next() {
  while (!heap_.empty()) {
    const Waiting top = heap_.top();
    heap_.pop();
    if (!rows_[top.row].candidate || rows_[top.row].version != top.version) continue;
    const Choice choice = best_for(top.row);
    if (std::isinf(choice.cost)) continue;
    if (!heap_.empty() && choice.cost > heap_.top().cost) {
      heap_.push({choice.cost, top.row, top.version});
      continue;
    }
    rows_[choice.p].candidate = rows_[choice.q].candidate = false;
    return choice;
  }
  return std::nullopt;
}

const PivotSearch::Row& PivotSearch::measure(int row) {
  Row& state = rows_[row];
  if (state.measured) return state;
  Samples largest{};
  Samples second{};
  for (const SampleMatrix::Link& link : matrix_.row(row)) {
    const Samples values = matrix_.value(link.entry);
    for (int s = 0; s < kMostSamples; ++s) {
      const double size = std::abs(values[s]);
      second[s] = std::max(second[s], std::min(size, largest[s]));
      largest[s] = std::max(largest[s], size);
    }
  }
  state.largest = largest;
  state.second_largest = second;
  state.measured = true;
  return state;
}

double PivotSearch::single_bound(int p) {
  const Samples diagonal = matrix_.value(matrix_.find(p, p));
  const Row& row = measure(p);
  double bound = 0;
  for (int s = 0; s < kMostSamples; ++s) {
    if (!(std::abs(diagonal[s]) >= kSmallestPlannedPivot)) return HUGE_VAL;
    bound = std::max(bound, row.largest[s] / std::abs(diagonal[s]));
  }
  return bound;
}

double PivotSearch::pair_bound(int p, int q, int entry) {
  const Samples pp = matrix_.value(matrix_.find(p, p));
  const Samples qq = matrix_.value(matrix_.find(q, q));
  const Samples pq = matrix_.value(entry);
  const Row& row_p = measure(p);
  const Row& row_q = measure(q);
  double bound = 0;
  for (int s = 0; s < kMostSamples; ++s) {
    const double a = std::abs(pp[s]);
    const double b = std::abs(pq[s]);
    const double c = std::abs(qq[s]);
    const double determinant = std::abs(pp[s] * qq[s] - b * b);
    if (determinant < 0.5 * std::max(a * c, b * b) ||
        !(determinant > kSmallestPlannedPivot * std::max({a, b, c}))) {
      return HUGE_VAL;
    }
    const double in_p = b == row_p.largest[s] ? row_p.second_largest[s] : row_p.largest[s];
    const double in_q = b == row_q.largest[s] ? row_q.second_largest[s] : row_q.largest[s];
    bound = std::max(bound, std::max(c * in_p + b * in_q, b * in_p + a * in_q) / determinant);
  }
  return bound;
}

/// Needs mark_ to be p on the row of p.
double PivotSearch::pair_updates(int p, int q) const {
  int both = 0;
  for (const SampleMatrix::Link& link : matrix_.row(q)) both += mark_[link.other] == p ? 1 : 0;
  const int only_p = count(matrix_.row(p)) - 1 - both;
  const int only_q = count(matrix_.row(q)) - 1 - both;
  double updates = pairs(only_p + both + only_q);
  if (matrix_.find(q, q) == SampleMatrix::kAbsent) updates -= pairs(only_p);
  if (matrix_.find(p, p) == SampleMatrix::kAbsent) updates -= pairs(only_q);
  return updates;
}

PivotSearch::Choice PivotSearch::best_for(int p) {
  Choice best{p, p, HUGE_VAL};
  if (const double bound = single_bound(p); bound <= limit_) {
    best.cost = cost_of(pairs(count(matrix_.row(p))), bound);
  }
  for (const SampleMatrix::Link& link : matrix_.row(p)) mark_[link.other] = p;
  for (const auto [q, entry] : matrix_.row(p)) {
    if (!rows_[q].candidate) continue;
    const double bound = pair_bound(p, q, entry);
    if (bound > limit_) continue;
    // A pair eliminates two rows for its updates.
    const double cost = cost_of(pair_updates(p, q) / 2, bound);
    if (cost < best.cost) best = {p, q, cost};
  }
  return best;
}

}  // namespace tricycle::detail
