#pragma once

#include <vector>

#include "ipm/barrier.hpp"

namespace tricycle::detail {

/// The acceptance tests of the filter line search, thesis 3.1.3, with the constants of Waechter and
/// Biegler (2006). Nothing here communicates: theta and phi are the same on all ranks.
class Filter {
 public:
  /// No iterate may be more than `growth` times as infeasible as the first.
  Filter(double first_theta, double growth);

  /// Sets the point that trials are compared with, and the slope of phi there.
  void begin(const Iterate& reference, double mu, double slope);
  [[nodiscard]] double shortest_step() const;
  /// `length` is that of the step that the switching and Armijo conditions are to judge.
  bool accepts(const Iterate& trial, double length);
  /// The test without those two conditions, for a point that a restoration found.
  [[nodiscard]] bool improves(const Iterate& trial, bool limit_increase) const;
  /// Adds the reference to the filter unless the step was one for the objective. Returns IPOPT's
  /// letter for the step: f or h.
  char finish(const Iterate& trial, double length);
  void add_reference();
  void clear() { entries_.clear(); }

 private:
  struct Entry {
    double theta, phi;
  };

  [[nodiscard]] bool switches(double length) const;
  [[nodiscard]] bool meets_armijo(double phi, double length) const;
  [[nodiscard]] bool beats_reference(double theta, double phi, bool limit_increase) const;
  [[nodiscard]] bool passes(double theta, double phi) const;

  Recycled<Entry> entries_;
  double largest_theta_;
  double small_theta_;
  Entry reference_{};
  double mu_ = 0;
  double slope_ = 0;
  bool filter_refused_last_ = false;
  int refusals_in_a_row_ = 0;
  int resets_ = 0;
};

}  // namespace tricycle::detail
