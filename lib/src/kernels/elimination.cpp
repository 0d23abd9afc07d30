#include "kernels/elimination.hpp"

#include <cmath>
#include <numeric>

#include "core/interrupt.hpp"
#include "kernels/probe.hpp"

namespace tricycle::detail {

FrontFactors Elimination::run(Front& front, int candidates, const PivotRule& rule,
                              FactorStore& store) {
  origin.resize(front.order());
  std::iota(origin.begin(), origin.end(), 0);
  nulls.clear();
  exchanges.clear();
  panels.clear();
  tally = {};
  FrontFactors factors = front.symmetric()
                             ? eliminate_symmetric(front, candidates, rule, store, *this)
                             : eliminate_general(front, candidates, rule, store, *this);
  factors.growth = tally.growth;
  tally.flops = (front.symmetric() ? 1 : 2) *
                elimination_flops(factors.eliminated, factors.order - factors.eliminated);
  return factors;
}

void Elimination::poll(int order) const {
  constexpr int kLarge = 256;
  if (order >= kLarge && stop != nullptr) throw_if_stopped(*stop);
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

void FrontFactors::forward_transposed(double* x) const {
  if (row_exchanges == nullptr) return forward(x);
  forward_general_transposed(*this, x);
}

void FrontFactors::backward_transposed(double* x) const {
  if (row_exchanges == nullptr) return backward(x);
  backward_general_transposed(*this, x);
}

double FrontFactors::probe(double* x, std::uint64_t seed) const {
  if (eliminated == 0) return 0;
  const double size = std::sqrt(std::max(growth, 1.0));
  for (int first = 0; first < order; first += kNoiseRun) {
    const double* noise = noise_run(seed + first);
    for (int i = first; i < std::min(order, first + kNoiseRun); ++i)
      x[i] += size * noise[i - first];
  }
  return forward_symmetric(*this, x);
}

void FrontFactors::multiply_into(SignedLog& determinant) const {
  if (row_exchanges != nullptr) {
    for (int i = 0; i < order; ++i) determinant.negatives += row_exchanges[i] != i ? 1 : 0;
    for (int j = 0; j < eliminated; ++j) determinant.divide(inverse[j]);
    return;
  }
  for (std::ptrdiff_t j = 0; j < eliminated; ++j) {
    const double* block = inverse + 2 * j;
    const bool pair = block[1] != 0;
    determinant.divide(pair ? block[0] * block[2] - block[1] * block[1] : block[0]);
    if (pair) ++j;
  }
}

}  // namespace tricycle::detail
