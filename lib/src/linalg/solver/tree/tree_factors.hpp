// The factors that the tree across the ranks leaves on this rank, and the solve with them.
//
// The vector of a front travels through the owners of its panels. Each keeps the head that belongs
// to its pivots, and passes on the tail. The last tail goes to the first owner of the parent's
// front. The backward substitution takes the same way back.
#pragma once

#include <vector>

#include "solver/tree/extend_add.hpp"
#include "solver/tree/panel_ring.hpp"

namespace tricycle::detail {

struct TreeFactors {
  struct Level {
    /// With the delayed rows that it took in.
    FrontLayout layout;
    ChildPlaces places;
    std::vector<PanelFactors> panels;
    RawVector<double> vector;
  };

  const Communicator& comm;
  const TreePlan& plan;
  /// The slots of the leaf: those that the condensation delayed, and then the plan's.
  std::vector<int> slots;
  std::vector<Level> levels;
  FactorStore store;

  TreeFactors(const Communicator& ranks, const TreePlan& tree)
      : comm(ranks), plan(tree), levels(tree.levels.size()) {}

  /// Call once the slots and the layouts are known.
  void make_room();
  /// Collective. Takes the right-hand side from the slots of x, and puts the solution there. There
  /// are `width` interleaved vectors: 1 or kBlockColumns.
  void solve(double* x, int width, bool transposed);
  /// Collective. Continues a probe (kernels/probe.hpp), and returns this rank's sensitivity.
  double probe(double* x, std::uint64_t seed);
  /// Collective. Sets each slot of x to 1 if it is a null pivot of the tree, and else to 0.
  void mark_null_pivots(double* x);
  void multiply_into(SignedLog& determinant) const;

 private:
  class Sweeps;

  RawVector<double> leaf_, passing_;
  /// 0, 1, 2, ..., as long as the largest front.
  std::vector<int> counting_;
};

}  // namespace tricycle::detail
