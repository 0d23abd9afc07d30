// The sizes that a model's variables, rows and objective have near a point.
//
// An absolute tolerance takes it for granted that all of these are about 1. A row whose terms are
// all 1e-9 meets a tolerance of 1e-8 everywhere, and so does the slope by a variable that is
// measured in units of 1e9. The sizes here change with the units, so an error divided by them does
// not.
//
// A value of zero says nothing about its unit. A variable therefore also takes a size from its
// bounds, and from the other terms of its rows. Where the model gives no hint at all, the size
// is 1.
#pragma once

#include "core/communicator.hpp"
#include "ipm/nlp.hpp"

namespace tricycle::detail {

/// A model's values and derivatives at a point. Values of ghosts are those of their owners.
struct Snapshot {
  /// Collective. The Hessian is that of weight * objective + lambda^T constraints. A derivative
  /// that is not finite is stored as zero; unless its variable is at a bound, `finite` is then
  /// false.
  Snapshot(Nlp& model, const Communicator& comm, const Vector& point, double weight, In lambda);

  const Vector& x;
  double objective;
  Vector c, gradient, jacobian, hessian;
  Vector curvature;  ///< The diagonal of the Hessian.
  bool finite = true;
};

struct Magnitudes {
  /// Within this factor of 1, absolute tolerances make sense.
  static constexpr double kOrdinary = 64;

  Magnitudes() = default;
  /// Collective.
  Magnitudes(const Nlp::Shape& shape, const Snapshot& at, const Communicator& comm);

  /// Collective. Whether no size is further from 1 than by this factor.
  [[nodiscard]] bool are_ordinary(const Communicator& comm, double factor = kOrdinary) const;
  /// The sizes as powers of two, by which numbers are scaled without rounding. Ordinary ones are 1.
  [[nodiscard]] Magnitudes as_units() const;

  Vector variables;
  /// The sum of the sizes of a row's terms, with its right-hand side.
  Vector rows;
  /// How much the objective changes when the variables change by their sizes.
  double objective = 0;
};

}  // namespace tricycle::detail
