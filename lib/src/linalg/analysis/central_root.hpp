// Moving the root of an elimination tree to its middle.
//
// A chain that is eliminated from one end has a path for its tree, which threads cannot share. The
// same fronts can be taken from both ends, with no more fill (Liu's tree rotations, 1988):
//
//     a - b - c - d - e         becomes         a - b - c - d - e
//     ---------------> root                     ------> root <------
//
// On the path from the new root to the old one, each row is eliminated in the front nearest the new
// root that holds it. The subtrees that hang from the path stay as they are.
#pragma once

#include <vector>

#include "analysis/front_outline.hpp"

namespace tricycle::detail {

/// An order in which no subtree of the root has more than half of the outline's load. It is empty
/// if the outline is like that already.
std::vector<int> with_central_root(const PivotGraph& graph, const FrontOutline& outline);

}  // namespace tricycle::detail
