// The choice of the barrier parameter. The monotone rule lowers mu when a barrier problem is
// solved, thesis (3.5). Left alone, it can go on for hundreds of iterations in two ways:
//
// - A barrier problem need not have a solution. Its logarithms reward any variable that can drift
//   away from its bound at no cost. Steps that the bounds never shorten show that mu is larger than
//   it needs to be, so after many of them it is lowered anyway.
// - One mu is kept however badly it suits the iterate. With MuStrategy::automatic, the adaptive
//   rule takes over after many steps at one mu.
#pragma once

#include <optional>

#include "ipm/adaptive_mu.hpp"
#include "ipm/line_search.hpp"
#include "ipm/settings.hpp"

namespace tricycle::detail {

/// Collective.
class MuRule {
 public:
  /// A rule that is `plain` is monotone, without the two remedies.
  struct Range {
    double first, smallest;
    bool plain;
  };
  MuRule(Barrier& barrier, Newton& newton, const Communicator& comm, const Settings& settings,
         const Range& range)
      : barrier_(barrier),
        newton_(newton),
        comm_(comm),
        settings_(settings),
        range_(range),
        mu_(range.first) {}

  [[nodiscard]] double mu() const { return mu_; }

  void note_step(const StepRecord& step);
  enum class Review { monotone, changed, free };
  /// Call once before each step. It may change mu, or leave that to `lower` or to `choose`.
  Review review(const Iterate& iterate, const Errors& errors, bool tiny_step);
  /// Whether the barrier problem is solved, or not worth solving.
  [[nodiscard]] bool is_done(const Errors& errors) const;
  /// Returns false if mu is at its smallest.
  bool lower();
  /// If the adaptive rule is free to, it sets mu and the direction to match, and true is returned.
  bool choose(const Iterate& iterate, double error, Direction& direction);
  /// Moves mu beneath its range, towards `least`. From then on the rule is plain.
  void go_beneath(double least);

 private:
  void set(double mu);

  Barrier& barrier_;
  Newton& newton_;
  const Communicator& comm_;
  const Settings& settings_;
  Range range_;
  double mu_;
  std::optional<AdaptiveMu> adaptive_;
  bool free_ = false;               ///< Whether the adaptive rule chooses the mu of this step.
  int steps_ = 0, full_steps_ = 0;  ///< At this mu: all, and those that no bound shortened.
};

}  // namespace tricycle::detail
