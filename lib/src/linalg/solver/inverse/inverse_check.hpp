// The check of a selected inverse Z. The diagonal of A Z must be 1, and it needs Z only on the
// pattern of A^T.
#pragma once

#include <span>
#include <vector>

#include "kernels/selected_inverse.hpp"
#include "solver/scaled_system.hpp"

namespace tricycle::detail {

/// Sums the terms of that diagonal as the fronts go by.
class InverseCheck {
 public:
  /// Not collective, and neither are the next two.
  void start(const ScaledSystem& system, const AssemblyTree& tree);
  void add_front(int node, const InverseView& front);
  /// For the entries that no front holds. Each counts in the first block that has it.
  void add_block(std::span<const int> slots, const InverseView& block);
  /// Collective. The largest error, relative to the terms that are summed. It is infinite if a term
  /// is missing.
  [[nodiscard]] double error(VectorLayout& layout);

 private:
  /// An entry or a panel that no front holds.
  struct Loose {
    Position corner;
    int source;
    bool is_panel, added;
  };

  void add_term(int row, int column, double term);
  void add_panel(const DensePanel& panel, const InverseView& view);

  const ScaledSystem* system_ = nullptr;
  const AssemblyTree* tree_ = nullptr;
  /// For each slot, the sum of its terms, and of their sizes.
  WorkVector sums_, sizes_;
  std::vector<Loose> loose_;
  Buckets loose_by_row_;
  RawVector<double> gathered_;
};

}  // namespace tricycle::detail
