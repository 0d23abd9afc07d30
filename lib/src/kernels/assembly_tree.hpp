#pragma once

#include <vector>

#include "core/stage_pattern.hpp"

namespace tricycle::detail {

/// The symbolic multifrontal factorization of a stage's interior. It is a forest: what each root
/// leaves lies on the stage's interface.
struct AssemblyTree {
  struct Node {
    std::vector<int> variables;  ///< The pivots, then the rows they update, in elimination order.
    int pivots = 0;
    int children = 0;
    int first_entry = 0;
    int last_entry = 0;
  };

  /// Each node comes directly after its last child.
  std::vector<Node> nodes;
  /// The pattern's interior entries, grouped by the node that takes them in.
  std::vector<Position> positions;
  std::vector<int> sources;
  /// Without delays.
  double flops = 0;
};

/// The values of one stage guide the order; the tree serves any values.
AssemblyTree build_assembly_tree(const StagePattern& pattern, Strided<const double> values);

}  // namespace tricycle::detail
