// Which constraints depend on which, from a KKT matrix that is factored with null pivots.
// Everything here is collective.
#pragma once

#include <vector>

#include "step/kkt_matrix.hpp"

namespace tricycle::detail {

/// A constraint, named the same on all ranks.
struct RowId {
  int rank, row;
  auto operator<=>(const RowId&) const = default;
};

class Dependence {
 public:
  Dependence(const Nlp& nlp, In jacobian, KktMatrix& kkt, Context& context);

  struct Choice {
    std::vector<int> rows;  ///< This rank's rows to drop.
    /// False if a null pivot was found whose row is not dependent in the Jacobian. Large barrier
    /// terms can make one: the rows are dependent only as long as no variable leaves its bound.
    bool all_dependent = true;
  };
  /// The factorization drops whichever row of a dependent set it meets last, and that can be the
  /// wrong one: keeping c - c^2 and dropping c may lead to c = 1. This picks the junior row of each
  /// set instead.
  Choice choose(const std::vector<int>& null_rows, In c);

  /// The null pivots by name, the first `explained` each with the rest of its set.
  std::vector<DependentConstraint> describe(const std::vector<int>& null_rows, int explained);

  /// Weights w with sum w_i grad c_i / |grad c_i| = 0, the largest of size 1, for the dependent set
  /// of a null pivot. No other null pivot is in the set.
  [[nodiscard]] Vector weights(RowId null);

 private:
  [[nodiscard]] double value_at(In values, RowId id) const;
  /// Whether the rows' gradients cancel with these weights.
  [[nodiscard]] bool cancels(const Vector& weights) const;
  RowId junior_of(const Vector& weights) const;

  const Nlp& nlp_;
  In jacobian_;
  KktMatrix& kkt_;
  Context& context_;
  const Nlp::Shape& shape_;
  Vector norms_;
};

}  // namespace tricycle::detail
