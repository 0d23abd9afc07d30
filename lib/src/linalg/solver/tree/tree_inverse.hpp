// The inverse down the tree across the ranks, from the root to the leaves.
//
// Each ring completes the inverse on its front (solver/tree/ring_inverse.hpp). The rows that its
// children left are part of that front, so it then hands them their tails, in one message for each
// pair of ranks that had one in the assembly.
#pragma once

#include <array>
#include <vector>

#include "solver/kept_inverse.hpp"
#include "solver/tree/ring_inverse.hpp"
#include "solver/tree/tree_factors.hpp"

namespace tricycle::detail {

/// Holds the working storage from one call to the next.
class LevelInverter {
 public:
  /// There are two sides unless the factors are symmetric.
  LevelInverter(const TreeFactors& factors, int sides, ThreadPool& threads,
                const std::function<bool()>& stop);

  /// Collective. Adds one block, which has all of the leaf's slots.
  void run(KeptInverse& kept);

 private:
  struct Level {
    /// See FactoredRing.
    std::vector<int> firsts;
    WideInverse z;
    /// By the ranks of the group: the rows of `z` that go to each, and the rows of this rank's
    /// child that come from each, counted from its first.
    std::vector<std::vector<int>> sent, received;
  };

  [[nodiscard]] FactoredRing front_of(int l) const {
    return {factors_.levels[l].layout, factors_.levels[l].panels, levels_[l].firsts};
  }
  /// Collective.
  void share_panel_shapes();
  void make_room();
  void list_tail_rows(int l);
  /// The tail of a leaf is wanted only as Z.
  [[nodiscard]] int sides_for(RankRange child) const { return child.size() == 1 ? 1 : sides_; }
  /// Collective on the level's group. `tail` is where this rank's rows of its child's tail go.
  void hand_down(int l, const FrontInverse& tail);

  const TreeFactors& factors_;
  const Communicator& comm_;
  int sides_;
  std::vector<Level> levels_;
  /// A front's inverse is needed until that of its child has begun.
  std::array<RawVector<double>, 2> storage_;
  RawVector<double> outgoing_, incoming_;
  RingInverter ring_;
};

}  // namespace tricycle::detail
