#include "kernels/elimination.hpp"

#include <numeric>

namespace tricycle::detail {

FrontFactors Elimination::run(Front& front, int candidates, const PivotRule& rule,
                              FactorStore& store) {
  origin.resize(front.order());
  std::iota(origin.begin(), origin.end(), 0);
  nulls.clear();
  exchanges.clear();
  panels.clear();
  tally = {};
  const FrontFactors factors = front.symmetric()
                                   ? eliminate_symmetric(front, candidates, rule, store, *this)
                                   : eliminate_general(front, candidates, rule, store, *this);
  const double p = factors.eliminated;
  const double rest = factors.order - p;
  tally.flops = (front.symmetric() ? 1 : 2) * p * (p * p / 3 + rest * (p + rest));
  return factors;
}

void FrontFactors::forward(double* x) const {
  if (row_exchanges != nullptr) {
    forward_general(*this, x);
  } else if (eliminated > 0) {
    forward_symmetric(*this, x);
  }
}

void FrontFactors::backward(double* x) const {
  if (eliminated == 0) return;
  if (row_exchanges == nullptr) {
    backward_symmetric(*this, x);
  } else {
    backward_general(*this, x);
  }
}

}  // namespace tricycle::detail
