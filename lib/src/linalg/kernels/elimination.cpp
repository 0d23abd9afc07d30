#include "kernels/elimination.hpp"

#include <numeric>
#include <utility>

#include "core/interrupt.hpp"

namespace tricycle::detail {

FrontFactors Elimination::run(Front& front, int candidates, const PivotRule& rule,
                              FactorStore& store) {
  if (std::exchange(permuted, false) || count(origin) != front.order()) {
    origin.resize(front.order());
    std::iota(origin.begin(), origin.end(), 0);
  }
  nulls.clear();
  exchanges.clear();
  panels.clear();
  tally = {};
  coming.set(0, store.reals.next(),
             static_cast<std::size_t>(front.symmetric() ? 1 : 2) * candidates *
                 (front.order() - candidates / 2 + 3));
  FrontFactors factors = front.symmetric()
                             ? eliminate_symmetric(front, candidates, rule, store, *this)
                             : eliminate_general(front, candidates, rule, store, *this);
  factors.growth = tally.growth;
  const double pivots = factors.eliminated;
  const double triangles = front.symmetric() ? 1 : 2;
  tally.flops = triangles * elimination_flops(pivots, factors.order - pivots);
  tally.entries = pivots + triangles * pivots * (factors.order - (pivots + 1) / 2);
  return factors;
}

void Elimination::poll(int order) const {
  constexpr int kLarge = 256;
  if (order >= kLarge && stop != nullptr) throw_if_stopped(*stop);
}

void Elimination::catch_up_rows(double* l, std::ptrdiff_t stride) const {
  if (exchanges.empty()) return;
  int j = 0;
  for (const Panel& panel : panels) {
    const auto missed = std::span(exchanges).subspan(panel.exchanges);
    for (; j < panel.end && !missed.empty(); ++j) {
      for (const auto [first, second] : missed)
        std::swap(l[first + j * stride], l[second + j * stride]);
    }
  }
}

}  // namespace tricycle::detail
