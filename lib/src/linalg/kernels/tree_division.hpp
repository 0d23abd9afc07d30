// Dividing an assembly tree among threads.
//
// Cut the postorder anywhere. The fronts whose subtrees straddle the cut form a path to the root,
// and what lies before the cut is independent of the others after it:
//
//                  7               a cut between 3 and 4 gives
//              3       6               round 0:   {1 2 3}  beside  {4 5 6}
//            1   2   4   5             round 1:   {7}
//
// The cut is put where the costlier side and the path together take the least time, and each side
// is cut again while it has more than one thread. The parts of a round run side by side, and the
// rounds one after another.
#pragma once

#include <span>
#include <vector>

#include "kernels/assembly_tree.hpp"

namespace tricycle::detail {

/// In the cycles of kernels/front_cost.hpp. A cut that saves less is not worth waking a thread for.
inline constexpr double kLeastSavedByThreads = 1e5;

struct TreeDivision {
  struct Part {
    /// Ascending.
    std::vector<int> nodes;
    /// The parts of one round have different threads.
    int thread;
  };
  std::vector<std::vector<Part>> rounds;
};

/// `costs` has one for each node.
TreeDivision divide_tree(const AssemblyTree& tree, std::span<const double> costs, int threads);

}  // namespace tricycle::detail
