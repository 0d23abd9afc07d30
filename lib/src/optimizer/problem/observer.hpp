#pragma once

#include <functional>

#include "problem/nlp.hpp"

namespace tricycle::detail {

/// A row of the table of iterations.
struct Progress {
  int iteration;
  bool in_restoration;
  double objective, infeasibility, dual_infeasibility, mu;
  double step_size, shift, dual_length, primal_length;
  int trials;
  /// Computes the iterate in the model's terms. Wrappers may have appended to it.
  const std::function<Point()>* point;
};

/// It is told of each iterate once, and must not throw. Only a lone rank may have one.
using Observer = std::function<void(const Progress&)>;

}  // namespace tricycle::detail
