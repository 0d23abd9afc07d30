#pragma once

#include <span>
#include <vector>

#include "terms/formula.hpp"

namespace tricycle::detail {

/// A straight-line program that runs on many terms at once, one in each lane of its registers.
class Tape {
 public:
  static constexpr int kLanes = 32;

  /// Up to kLanes terms. Each array holds the items of one term after those of another.
  struct Batch {
    int terms;
    const int* variables;
    int variables_each;
    const double* parameters;
    int parameters_each;
    const int* places;      ///< Where each result is added.
    const double* weights;  ///< One for each term. A term of weight 0 adds nothing, not even NaN.
  };

  Tape() = default;
  /// Keeps the nodes that `results` need.
  Tape(std::span<const Node> nodes, std::vector<double> constants, std::span<const int> results);

  [[nodiscard]] int results() const { return results_; }
  void run(const Batch& batch, const double* x, double* sums, std::vector<double>& work) const;

 private:
  struct Step {
    Op op;
    int to, left, right;
  };

  std::vector<Step> steps_;
  std::vector<double> constants_;
  int registers_ = 0;
  int results_ = 0;
};

}  // namespace tricycle::detail
