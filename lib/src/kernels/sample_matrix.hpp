#pragma once

#include <array>
#include <span>
#include <vector>

#include "core/stage_pattern.hpp"
#include "kernels/lane_plan.hpp"

namespace tricycle::detail {

/// One number from each sample stage.
using Samples = std::array<double, kMostSamples>;

/// A few stages of one symmetric pattern, as a sparse matrix that can gain entries and lose rows.
class SampleMatrix {
 public:
  static constexpr int kAbsent = -1;

  struct Link {
    int other;
    int entry;
  };

  SampleMatrix(const StagePattern& pattern, std::span<const Strided<const double>> samples);

  /// The entry at (i, j), or kAbsent. A diagonal entry that is zero in every sample is absent.
  [[nodiscard]] int find(int i, int j) const { return table_[index(i, j)]; }
  int find_or_add(int i, int j) {
    int& entry = table_[index(i, j)];
    if (entry == kAbsent) entry = add(i, j);
    return entry;
  }
  [[nodiscard]] int entries() const { return count(values_); }
  [[nodiscard]] Position position(int entry) const { return positions_[entry]; }
  [[nodiscard]] Samples value(int entry) const {
    return entry == kAbsent ? Samples{} : values_[entry];
  }
  Samples& operator[](int entry) { return values_[entry]; }

  /// The off-diagonal entries of an interior row.
  [[nodiscard]] const std::vector<Link>& row(int i) const { return rows_[i]; }
  /// Drops from row i its entries in columns p and q.
  void unlink(int i, int p, int q) {
    std::erase_if(rows_[i], [&](const Link& link) { return link.other == p || link.other == q; });
  }

 private:
  static std::size_t index(std::size_t i, std::size_t j) {
    return i > j ? i * (i + 1) / 2 + j : j * (j + 1) / 2 + i;
  }
  int add(int i, int j);

  const StagePattern& pattern_;
  std::vector<int> table_;
  std::vector<Samples> values_;
  std::vector<Position> positions_;
  std::vector<std::vector<Link>> rows_;
};

}  // namespace tricycle::detail
