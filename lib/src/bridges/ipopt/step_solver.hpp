// The solver for the Newton steps of IPOPT, for one pattern. It may serve one run after another.
//
// IPOPT gives no stages. Finding them in the graph costs as much as tens of factorizations, and a
// controller that calls IPOPT at each sample may need only five. So the matrix starts as a single
// stage, and the search is made once its runs have lasted long enough to be likely to repay it.
#pragma once

#include <memory>
#include <vector>

#include "solver/driver/driver.hpp"

namespace tricycle::ipopt {

/// The lower triangle by columns. Both `starts` and `rows` count from `first_index`.
struct LowerPattern {
  int order;
  const int* starts;
  const int* rows;
  int first_index;
};

class StepSolver {
 public:
  /// Copies the pattern. Throws InputError if its columns do not follow one another.
  explicit StepSolver(const LowerPattern& pattern);

  [[nodiscard]] bool has_pattern(const LowerPattern& pattern) const;
  [[nodiscard]] int order() const { return detail::count(starts_) - 1; }
  [[nodiscard]] bool factored() const { return factored_; }

  /// Returns null if a value is not finite.
  const Report* factor(const double* values, double pivot_threshold);
  /// Replaces a right-hand side by the solution. IPOPT measures the residual and refines by itself,
  /// so this does neither.
  void solve(double* x);

  /// Forgets the factors. Returns whether it can serve another run as a new one would, but for the
  /// analysis: it cannot if it has failed, or has changed its ways for hard matrices.
  bool end_run();
  /// An estimate of its memory, on the high side.
  [[nodiscard]] Index bytes() const;

 private:
  [[nodiscard]] Triplets triplets_of(std::span<const double> values) const;
  [[nodiscard]] bool only_curvature_is_null(std::span<const double> values) const;
  void take_values(std::span<const double> values);

  std::vector<int> starts_, rows_;
  int first_index_;
  std::shared_ptr<detail::StagedMatrix> matrix_;
  std::unique_ptr<detail::Driver> driver_;
  detail::WorkVector work_;
  int factorizations_ = 0;
  bool factored_ = false;
};

}  // namespace tricycle::ipopt
