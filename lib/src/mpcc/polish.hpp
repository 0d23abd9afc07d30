#pragma once

#include <optional>

#include "mpcc/pairs.hpp"
#include "mpcc/stationarity.hpp"

namespace tricycle::detail {

/// A stationary point of an MPCC, with what its multipliers say. Collective throughout.
struct Stationary {
  Point point;
  double objective = 0;
  Stationarity kind = Stationarity::none;
  /// This rank's biactive pairs, and the size below which their multipliers count as zero.
  std::vector<Biactive> biactive;
  double zero = 0;

  /// Also sets the bound multipliers of the pairs' variables to those of the MPCC, thesis (6.7).
  Stationary(PairedNlp& nlp, Context& context, Point solution);
};

/// Fixes the smaller side of each pair at its bound and solves again, so that the pairs are
/// complementary to rounding. While the multipliers show that a neighbouring branch descends, it
/// moves there. Nothing if the branch of `near` has no solution near it.
std::optional<Stationary> polish(PairedNlp& nlp, Context& context, const Point& near);

/// Sets the options for solving again from a solution, and puts them back when it goes.
class WarmStart {
 public:
  WarmStart(Context& context, double mu, double push, int most_iterations);
  ~WarmStart() { context_.options = std::move(saved_); }
  WarmStart(const WarmStart&) = delete;
  WarmStart& operator=(const WarmStart&) = delete;

 private:
  Context& context_;
  NlpOptions saved_;
};

}  // namespace tricycle::detail
