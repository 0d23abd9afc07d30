#include "terms/tangents.hpp"

#include "core/sizes.hpp"

namespace tricycle::detail {

Tangents::Tangents(Algebra& algebra, int variables, std::span<const Partials> partials)
    : algebra_(algebra),
      variables_(variables),
      partials_(partials),
      all_(partials.size() * variables) {
  for (int v = 0; v < variables; ++v) all_[place(v, v)] = algebra.constant(1);
  for (int i = variables; i < count(partials); ++i) {
    for (int v = 0; v < variables; ++v)
      all_[place(i, v)] = combine(i, partials[i].a, partials[i].b, v);
  }
}

std::size_t Tangents::cost(int variables, std::span<const Partials> partials) {
  const auto n = static_cast<std::size_t>(variables);
  std::size_t nodes = 0;
  for (const Partials& d : partials) {
    if (d.a || d.b) nodes += n;
    if (d.aa || d.ab) nodes += n * (n + 2);
    if (d.bb || d.ab) nodes += n * (n + 2);
  }
  return nodes;
}

Symbol Tangents::combine(int node, Symbol by_a, Symbol by_b, int variable) const {
  const auto [op, a, b] = algebra_.nodes()[node];
  const Symbol first = by_a ? by_a * at(a, variable) : Symbol();
  return by_b ? first + by_b * at(b, variable) : first;
}

std::vector<Symbol> Tangents::hessian(std::span<const Symbol> adjoints) const {
  std::vector<Symbol> sums(place(variables_ + 1, 0) / 2);
  for (int node = variables_; node < count(partials_); ++node) {
    const Partials& d = partials_[node];
    const Symbol u = adjoints[node];
    if (!u || !(d.aa || d.ab || d.bb)) continue;
    const Partials weighted{.aa = u * d.aa, .ab = u * d.ab, .bb = u * d.bb};
    Symbol* sum = sums.data();
    for (int i = 0; i < variables_; ++i) {
      const Symbol by_a = combine(node, weighted.aa, weighted.ab, i);
      const Symbol by_b = combine(node, weighted.ab, weighted.bb, i);
      for (int j = 0; j <= i; ++j, ++sum) *sum = *sum + combine(node, by_a, by_b, j);
    }
  }
  return sums;
}

}  // namespace tricycle::detail
