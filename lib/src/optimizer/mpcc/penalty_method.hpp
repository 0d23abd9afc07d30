#pragma once

#include <cmath>
#include <optional>

#include "mpcc/penalty.hpp"

namespace tricycle::detail {

/// Solves penalty problems with a growing rho until the pairs are complementary: thesis 6.3.1, and
/// with `early` 6.3.2. Each continues from the last, unless that was unbounded. Collective.
class PenaltyMethod {
 public:
  PenaltyMethod(PairedNlp& nlp, Context& context, bool early, const Point& start);

  Ending run();
  /// Goes on from a solution with a larger rho. The barrier holds both sides of a degenerate pair
  /// at about sqrt(mu / rho) from their bounds, so this brings them closer.
  Ending sharpen();
  [[nodiscard]] const Point& point() const { return point_; }

 private:
  void continue_warm(double mu);
  bool branch_is_unbounded();
  [[nodiscard]] bool outweighs_objective() const;
  void escape();
  Ending solve_rounds();
  Ending solve_round();

  PairedNlp& nlp_;
  Context& context_;
  PenaltyNlp problem_;
  const Point start_;
  Point point_, stuck_point_;
  /// Set while the context's options are those of a warm start.
  std::optional<KeptOptions> warm_;
  double product_ = HUGE_VAL;
  int stuck_rounds_ = 0;
  int escapes_ = 0;
  bool released_ = false;
};

}  // namespace tricycle::detail
