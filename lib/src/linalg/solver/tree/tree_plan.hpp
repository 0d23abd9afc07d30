// The assembly tree across the ranks.
//
// Its leaves are the ranks, each with the rows that its condensation keeps. Each node above has one
// front, for a group of ranks that is halved between its two children. A row is eliminated at the
// lowest node whose group has all the ranks that hold it or a ghost of it. So only those fronts
// carry it that lie between these ranks and that node. If the ranks form a chain, this is cyclic
// reduction.
//
// A rank knows only the nodes above itself, its *levels*.
#pragma once

#include <array>
#include <memory>
#include <vector>

#include "solver/scaled_system.hpp"
#include "solver/tree/front_layout.hpp"

namespace tricycle::detail {

struct TreePlan {
  struct Child {
    FrontLayout layout;
    /// For each of the rest of its rows, the row of the parent's front. They ascend.
    std::vector<int> places;
  };
  struct Level {
    RankRange group;
    std::unique_ptr<Communicator> comm;
    /// Without delayed rows.
    FrontLayout layout;
    std::array<Child, 2> children;
  };

  /// The kept slots, in the order that the leaf has them.
  std::vector<int> slots;
  /// From the leaf's parent up to the root.
  std::vector<Level> levels;

  /// Collective, within Communicator::cautiously. Each rank has at most one stage.
  explicit TreePlan(ScaledSystem& system);
  /// What this rank's levels take without delays, in cycles as kernels/front_cost.hpp counts, for a
  /// symmetric matrix.
  [[nodiscard]] double cost() const;
};

}  // namespace tricycle::detail
