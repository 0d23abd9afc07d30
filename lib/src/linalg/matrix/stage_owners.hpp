// Which rank holds which stages.
#pragma once

#include <span>
#include <vector>

#include "core/communicator.hpp"

namespace tricycle::detail {

/// Rank r owns the stages starts[r], ..., starts[r + 1] - 1, possibly none.
struct StageOwners {
  std::vector<int> starts;

  [[nodiscard]] int stages() const { return starts.back(); }
  /// kNoRank beyond the ends of the chain.
  [[nodiscard]] int owner(int stage) const {
    return stage < 0 || stage >= stages() ? kNoRank : interval_of(starts, stage);
  }
};

/// Stage labels renumbered 0, 1, ... without gaps.
struct NumberedStages {
  StageOwners owners;
  /// The stage of each of this rank's rows, or kBorder.
  std::vector<int> of_row;
};

/// Collective. Keeps the caller's distribution if every stage lies whole on one rank, in rank
/// order; otherwise shares the stages out by cost.
NumberedStages number_stages(const Communicator& comm, std::span<const int> labels);

/// An end rank sweeps inward without fill (7/3 b^3 a block) and the others with it (19/3 b^3).
/// Condensation costs both the same and is about two thirds of an end rank's time.
inline constexpr double kEndRankSpeed = 1.5;

/// Shares out stages with the given numbers of rows. With more ranks than stages, each owner is
/// followed by the ranks that can help it.
StageOwners share_by_cost(std::span<const Index> rows, int ranks, double end_speed = kEndRankSpeed);

}  // namespace tricycle::detail
