// The sizes of the fronts that an order of elimination leads to, and so its cost, found without
// listing their rows, in time about linear in the graph.
//
// The parent of a node in the elimination tree is the first later node in its column of L. Row i of
// L covers the paths from its earlier neighbours up to i. Adding 1 at each such neighbour,
// and taking it away where two paths join and at i, makes the sum over a subtree the length of its
// top column (Gilbert, Ng and Peyton, 1994). A front is then merged into its parent wherever one
// larger front costs the pivoting kernel less than two. Zeros cost a plan nothing, so that is what
// limits the size: any front may have to fall back on that kernel.
#pragma once

#include <vector>

#include "analysis/pivot_graph.hpp"
#include "kernels/tree_division.hpp"

namespace tricycle::detail {

struct FrontOutline {
  struct Front {
    int pivots, rest, parent;
  };

  /// In postorder.
  std::vector<Front> fronts;
  /// For each front, whether it is expected to go to the pivoting kernel.
  std::vector<char> dense;
  /// The nodes in the order of elimination, and the front that each belongs to.
  std::vector<int> nodes, front_of;
  /// Beside each of them, the place of its parent in the elimination tree, or -1.
  std::vector<int> parent_places;
  /// As kernels/front_cost.hpp counts.
  double cost = 0;
  /// The part of the cost that comes of fronts that are not in lanes, which another order might
  /// avoid.
  double single_cost = 0;
  double flops = 0;
  /// Only for several threads: the fronts as those would divide them, and the cost for the busiest.
  std::vector<FrontLoad> loads;
  double shared_cost = 0;

  /// `width` is the number of lanes, or 0 if none are used.
  FrontOutline(const RowGraph& rows, const PivotGraph& graph, const std::vector<int>& order,
               int width, int threads = 1);
};

}  // namespace tricycle::detail
