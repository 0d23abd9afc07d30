#pragma once

#include <algorithm>
#include <cmath>
#include <limits>

#include "tricycle/triplets.hpp"

namespace tricycle::detail {

/// When a pivot is good enough. All sizes are those of the equilibrated matrix.
struct PivotRule {
  /// No multiplier may exceed 1 / threshold (thesis 4.2 and 4.3).
  double threshold = 0.01;
  /// A row with no entry above this is a null pivot.
  double null_tolerance = 1e-14;
  /// If positive, only the candidates' own block is tested, so that nothing is delayed, and a pivot
  /// that vanishes within the block is replaced by minus this.
  double replacement = 0;
  /// With a replacement: whether a row that vanishes everywhere is still dropped as a null pivot.
  bool drops_nulls = true;
  /// A symmetric pivot whose multipliers are within this, and within the threshold, is taken as it
  /// stands, with no search for a better one.
  double unsearched = 32;
};

/// How cautiously to factor. It is raised when the factors prove poor.
struct Care {
  PivotRule rule;
  /// Leaves out the kernels whose pivots are not all checked against the threshold itself.
  bool strict = false;
  /// The automatic shift of slack regularization, on the equilibrated matrix.
  double shift = 1e-8;
  /// Delays may add this many times the planned cost before the factorization is abandoned.
  double allowance = 20;
};

/// The flops of eliminating `pivots` rows of a dense symmetric front that has `rest` more rows.
inline double elimination_flops(double pivots, double rest) {
  return pivots * (pivots * pivots / 3 + rest * (pivots + rest));
}

/// A product that would overflow: (-1)^negatives exp(log).
struct SignedLog {
  Index negatives = 0;
  double log = 0;

  void divide(double divisor) {
    negatives += divisor < 0 ? 1 : 0;
    log -= std::log(std::abs(divisor));
  }
};

/// What a set of pivots adds up to.
struct PivotTally {
  Index positive = 0;
  Index negative = 0;
  /// The smallest eigenvalue of any pivot, in size, to within a factor of three; 0 if unknown.
  double smallest = std::numeric_limits<double>::infinity();
  /// The largest term subtracted from any entry. Rounding errors are proportional to it.
  double growth = 0;
  double flops = 0;
  /// Of the factors, not counting the zeros that pad them.
  double entries = 0;

  PivotTally& operator+=(const PivotTally& other) {
    positive += other.positive;
    negative += other.negative;
    smallest = std::min(smallest, other.smallest);
    growth = std::max(growth, other.growth);
    flops += other.flops;
    entries += other.entries;
    return *this;
  }
};

}  // namespace tricycle::detail
