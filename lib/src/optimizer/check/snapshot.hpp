#pragma once

#include "core/communicator.hpp"
#include "problem/nlp.hpp"

namespace tricycle::detail {

/// A variable below this stands for zero, as does a bound such as x >= 1e-20 under a logarithm.
inline constexpr double kNextToZero = 1e-12;

/// A model's rows and their derivatives at a point. Values of ghosts are those of their owners.
struct Snapshot {
  /// Collective. A derivative that is not finite, as under a root at its bound, is stored as zero.
  Snapshot(Nlp& model, Vector point);

  Vector x, c, jacobian;
  /// For each row, the size of its nearer bound plus the sum of |derivative * variable|.
  Vector terms;
  /// For each row, the sum of |derivative| by the variables that are not fixed.
  Vector norms;
};

/// Rough sizes of the variables and rows near a point, in the model's units. They suggest scales
/// for another attempt, and tell which sides of a pair are at their bounds. No status depends on
/// them.
///
/// A value near zero says nothing about its unit. Such a variable takes its size from its bound, or
/// from the least step that would matter to a row with a right-hand side. Failing that, it is 1.
struct Magnitudes {
  /// Collective.
  Magnitudes(const Nlp::Shape& shape, const Snapshot& at);

  Vector variables, rows;
};

}  // namespace tricycle::detail
