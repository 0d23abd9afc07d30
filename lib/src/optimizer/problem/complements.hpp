#pragma once

#include <vector>

namespace tricycle::detail {

/// The complementarity conditions of a model, on this rank. They are numbered with the rows first.
struct Complements {
  /// As in AMPL: the constraint's body is at least 0 where the variable is at its lower bound, at
  /// most 0 where it is at its upper bound, and 0 in between. A finite bound of the row says which
  /// one bound of the variable takes part.
  struct Row {
    int constraint, variable;
  };
  /// One of the two must be at its lower bound or, if it has none, at its upper bound.
  struct Variables {
    int first, second;
  };

  std::vector<Row> rows;
  std::vector<Variables> variables;
};

/// The multipliers of the two sides of a pair that are both at their bounds. A multiplier that
/// cannot be told from zero is given as zero.
struct Biactive {
  int condition;
  double y, z;
};

}  // namespace tricycle::detail
