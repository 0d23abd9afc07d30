// The adaptive barrier update of Nocedal, Waechter and Waltz (2009), sections 4 and 5.
//
// The Newton direction is linear in mu, so one more solve with the same factors gives it for every
// mu. In free mode each step takes the mu = sigma * (mean of slack * z) that minimizes the error
// which the linearized equations predict after the longest steps a_p and a_d:
//
//     q = (1 - a_d)^2 |dual residual|^2 / variables + (1 - a_p)^2 |c|^2 / constraints
//         + |slack * z after the step|^2 / bounds
//
// A filter on the objective and the violation watches the progress. When an iterate fails it, mu is
// handed to the monotone rule until one passes again.
#pragma once

#include <vector>

#include "ipm/newton.hpp"

namespace tricycle::detail {

/// Collective.
class AdaptiveMu {
 public:
  /// `cautious` limits how fast mu may fall, for problems that have proved to be hard.
  AdaptiveMu(Barrier& barrier, Newton& newton, const Communicator& comm, double smallest_mu,
             bool cautious)
      : barrier_(barrier),
        newton_(newton),
        comm_(comm),
        smallest_mu_(smallest_mu),
        cautious_(cautious) {}

  /// Whether the next step is free to choose its mu. `stalled` says that the last ones were tiny.
  bool stays_free(const Iterate& iterate, double error, bool stalled);
  /// The mu with which the monotone rule takes over.
  [[nodiscard]] double monotone_mu(const Iterate& iterate);
  /// Turns the direction for `mu` into that for the best mu, which it returns.
  double choose(const Iterate& iterate, double mu, double error, Direction& direction);

 private:
  struct Entry {
    double objective, theta;
  };
  /// A bound's product, and the relative changes of its slack and multiplier: those for mu = 0, and
  /// their slopes by mu.
  struct Line {
    double product, slack, slack_slope, z, z_slope;
  };

  double mean_product(const Iterate& iterate);
  [[nodiscard]] double quality(double mu, double tau) const;
  [[nodiscard]] double search(double low, double high, double tau) const;

  Barrier& barrier_;
  Newton& newton_;
  const Communicator& comm_;
  double smallest_mu_;
  double largest_mu_ = 0;
  bool cautious_;
  std::vector<Entry> filter_;
  Direction centering_;
  std::vector<Line> lines_;
  Barrier::MeanSquares residuals_{};
};

}  // namespace tricycle::detail
