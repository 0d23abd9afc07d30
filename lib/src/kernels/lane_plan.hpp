// A fixed pivot sequence for the interior of a stage, flattened so that it runs on several stages
// at once with no search and no branch on the data.
//
// Every entry that is ever nonzero has a slot. A pivot's slots are consecutive:
//
//     1x1:  | d | column |
//     2x2:  | p | off | q | column of q | column of p |
//
// and the slots of the Schur complement come last. The rows of a 2x2 pivot are sorted into those in
// q's column only, those in both, and those in p's only. Where a diagonal is zero, as a
// constraint's is, whole groups of updates vanish, and with them their fill.
#pragma once

#include <cstdint>
#include <optional>
#include <span>
#include <vector>

#include "core/stage_pattern.hpp"

namespace tricycle::detail {

struct LanePlan {
  using Slot = std::uint16_t;

  struct Pivot {
    Slot p, q;  ///< Variables; the same for a 1x1 pivot, whose rows all count as `only_p`.
    Slot only_q, both, only_p;
    bool zero_p, zero_q;  ///< Whether that diagonal entry is known to be zero.

    [[nodiscard]] bool single() const { return p == q; }
    [[nodiscard]] int rows() const { return only_q + both + only_p; }
    [[nodiscard]] int slots() const { return single() ? 1 + only_p : 3 + rows() + both; }
  };

  std::vector<Pivot> pivots;
  /// The variables in each pivot's columns.
  std::vector<Slot> rows;
  /// The slot that each update goes to, in the order the kernel makes them.
  std::vector<Slot> targets;
  /// The slot of each interior entry of the pattern.
  std::vector<Slot> entry_slots;
  /// Diagonal entries of the pattern that the plan takes to be zero.
  std::vector<int> zero_entries;
  std::vector<int> delayed;
  std::vector<Position> schur;
  int first_schur = 0;
  int eliminated = 0;

  /// The last one is a sink for the zero entries.
  [[nodiscard]] int slots() const { return first_schur + count(schur) + 1; }
};

/// Pivots smaller than this are left to the pivoting kernel, which can tell them from null ones.
inline constexpr double kSmallestLanePivot = 1e-7;
inline constexpr int kMostSamples = 4;

/// Whether a pattern is small enough to try a plan on.
bool suits_lanes(const StagePattern& pattern);

/// Chooses pivots by a Markowitz search, so that on each sample stage no multiplier exceeds
/// 1 / threshold. Rows with no such pivot are delayed. Returns nothing if the plan would be too
/// long to beat the pivoting kernel.
std::optional<LanePlan> plan_lanes(const StagePattern& pattern,
                                   std::span<const Strided<const double>> samples,
                                   double threshold);

}  // namespace tricycle::detail
