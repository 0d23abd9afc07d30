#pragma once

#include <optional>

#include "ipm/filter.hpp"
#include "ipm/newton.hpp"

namespace tricycle::detail {

/// What the iteration table shows of a step.
struct StepRecord {
  double size = 0;
  double shift = 0;
  double primal_length = 0;
  double dual_length = 0;
  /// As in IPOPT: f or h, in capitals if corrected; w for the watchdog, t tiny, s soft restoration.
  char kind = ' ';
  int trials = 0;
  /// The longest lengths that the bounds allowed.
  double primal_room = 0, dual_room = 0;
};

/// Backtracking with second-order corrections, a watchdog, and soft restoration steps (Waechter and
/// Biegler 2006, sections 2.3, 2.4, 3.2 and 3.3). Collective.
class LineSearch {
 public:
  LineSearch(Barrier& barrier, Newton& newton, Context& context, Filter filter);

  /// Moves the iterate, with the barrier's derivatives. Returns false if only restoration can help;
  /// the iterate may then be an earlier one, to which the watchdog has gone back.
  bool advance(Iterate& iterate, Direction& direction, double mu);
  /// Call in place of `advance` if there is no direction.
  void give_up(Iterate& iterate, double mu);
  /// Call when the barrier problem changes.
  void reset();

  [[nodiscard]] Filter& filter() { return filter_; }
  [[nodiscard]] const StepRecord& record() const { return record_; }
  /// Whether two steps in a row were too small to change anything.
  [[nodiscard]] bool stalled() const { return tiny_steps_ >= 2; }

 private:
  struct Watchdog {
    Iterate iterate;
    Direction direction;
    double length;
    int steps = 0;
  };

  bool try_point(const Iterate& from, const Direction& direction, double length);
  bool take(Iterate& iterate, const Direction& direction, double primal_length, double dual_length,
            char kind);
  bool backtrack(Iterate& iterate, const Direction& direction, const Barrier::Reach& reach,
                 bool skip_full_step);
  bool correct(Iterate& iterate, double length);
  bool watch(Iterate& iterate, const Direction& direction, const Barrier::Reach& reach);
  void go_back(Iterate& iterate, Direction& direction);
  bool restore_softly(Iterate& iterate, const Direction& direction, const Barrier::Reach& reach);

  Barrier& barrier_;
  Newton& newton_;
  Context& context_;
  Filter filter_;
  double mu_ = 0;
  Iterate trial_;
  Direction correction_;
  Vector corrected_c_;
  StepRecord record_;
  std::optional<Watchdog> watchdog_;
  int shortened_steps_ = 0;
  int tiny_steps_ = 0;
  int soft_steps_ = 0;
};

}  // namespace tricycle::detail
