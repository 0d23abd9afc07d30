// Dividing an assembly tree among threads.
//
// Cut the postorder anywhere. The fronts whose subtrees straddle the cut form a path to the root,
// and what lies before the cut is independent of the others after it:
//
//                  7               a cut between 3 and 4 gives
//              3       6               round 0:   {1 2 3}  beside  {4 5 6}
//            1   2   4   5             round 1:   {7}
//
// Among siblings the costliest goes first and the next one last, so that a cut among the others can
// even them out. The cut is put where the costlier side and the path together take the least time,
// and each side is cut again while it has more than one thread. The parts of a round run side by
// side, and the rounds one after another.
#pragma once

#include <span>
#include <vector>

namespace tricycle::detail {

/// In the cycles of kernels/front_cost.hpp. A cut that saves less is not worth waking a thread for.
inline constexpr double kLeastSavedByThreads = 1e5;

/// What a division knows of a front.
struct FrontLoad {
  /// A later front, or -1.
  int parent;
  int order;
  /// One of its pivots, as a row of the matrix.
  int row;
  double time;
};

struct TreeDivision {
  struct Part {
    /// Ascending.
    std::vector<int> nodes;
    /// The parts of one round have different threads.
    int thread = 0;
  };
  std::vector<std::vector<Part>> rounds;
  /// How long the rounds are expected to take, as a share of the time on one thread.
  double share_of_time = 1;
};

TreeDivision divide_tree(std::span<const FrontLoad> fronts, int threads);
/// One part that has all the fronts.
TreeDivision undivided(int fronts);

}  // namespace tricycle::detail
