#pragma once

#include <vector>

#include "structure/graph.hpp"

namespace tricycle::detail {

/// Divides a graph by a small cut, which METIS finds. Vertex 0 is in the first part and vertex 1 in
/// the second. `sizes` has the rows that each vertex stands for, of which the first part is to get
/// `wanted`, give or take `slack`. Returns whether each vertex is in the second part, or nothing if
/// there is no such division.
std::vector<char> bisect(const Graph& graph, const std::vector<int>& sizes, int wanted, int slack);

}  // namespace tricycle::detail
