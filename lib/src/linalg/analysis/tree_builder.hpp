#pragma once

#include "analysis/front_outline.hpp"
#include "kernels/assembly_tree.hpp"

namespace tricycle::detail {

/// Fills in an outline: lists the rows of each front, and gives each entry of the matrix to the
/// front that eliminates the earlier of its two rows.
AssemblyTree build_tree(const LocalPattern& pattern, const RowGraph& rows, const PivotGraph& graph,
                        const FrontOutline& outline);

}  // namespace tricycle::detail
