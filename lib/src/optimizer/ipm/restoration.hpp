#pragma once

#include "ipm/barrier_loop.hpp"
#include "ipm/standard_form.hpp"

namespace tricycle::detail {

/// The problem of feasibility restoration, thesis 3.1.5:
///
///     min  rho sum(p + n) + sqrt(mu) / 2 |D (x - reference)|^2   subject to  c(x) - p + n = 0
///
/// with p, n >= 0.
class RestorationProblem final : public NlpWrapper {
 public:
  static constexpr double kPenalty = 1000;

  /// Only the first `anchored` variables are held near the reference; the rest are slacks.
  RestorationProblem(const Barrier& original, const Vector& reference, int anchored, double mu);

  /// Sets p and n to their best values for the constraint values c.
  void absorb(const Vector& c, double mu, Vector& x) const;

  double objective(In x) override;
  void gradient(In x, Out values) override;
  void hessian(In x, double weight, In lambda, Out values) override;
  bool follow(double mu) override;
  /// Cuts the weight of the distance from the reference.
  void loosen(double factor) { looseness_ *= factor; }

 private:
  struct Anchor {
    int variable;
    double value, weight;
  };

  std::vector<Anchor> anchors_;
  double root_of_mu_;
  double looseness_ = 1;
};

/// What restoration needs of the phase that called it.
struct Stranded {
  Barrier& barrier;
  Filter& filter;
  Iterate& iterate;
  double mu;
  double wanted;  ///< Restoration goes on until the largest violation is down to this.
  int model_variables;
  double objective_factor;
  RowOrigins origins;
  const StandardForm& form;
};

/// Collective. Looks for a less infeasible point that the filter accepts, and returns nothing if it
/// finds one. Status::acceptable is for a point that the filter bars although it is all but
/// feasible. In any case the stranded iterate becomes the last point, with its derivatives.
std::optional<Ending> restore_feasibility(const Stranded& stranded, Context& context,
                                          const Settings& settings);

}  // namespace tricycle::detail
