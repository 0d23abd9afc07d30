#include "kernels/sample_matrix.hpp"

namespace tricycle::detail {

SampleMatrix::SampleMatrix(const StagePattern& pattern,
                           std::span<const Strided<const double>> samples)
    : pattern_(pattern),
      table_(index(pattern.variables(), 0), kAbsent),
      rows_(pattern.variables()) {
  const auto entries = pattern.interior_entries();
  for (int e = 0; e < count(entries); ++e) {
    Samples values;
    for (int s = 0; s < kMostSamples; ++s) values[s] = samples[s % samples.size()][e];
    const auto [i, j] = entries[e];
    if (i == j && values == Samples{}) continue;
    const int entry = find_or_add(i, j);
    values_[entry] = values;
  }
}

int SampleMatrix::add(int i, int j) {
  const int entry = entries();
  values_.emplace_back();
  positions_.push_back({i, j});
  if (i == j) return entry;
  if (pattern_.is_interior(i)) rows_[i].push_back({j, entry});
  if (pattern_.is_interior(j)) rows_[j].push_back({i, entry});
  return entry;
}

}  // namespace tricycle::detail
