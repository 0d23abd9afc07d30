// What to do about each node of the graph that several expressions use.
//
// A shared node that is small is written out for each user, which keeps their terms apart. A larger
// one joins the terms that use it into one formula with several outputs, as the steps of a
// Runge-Kutta method join the equations of one stage. Where that would join too much, the node is
// cut out as an intermediate instead. Either way the work stays in proportion to the graph.
#pragma once

#include <cstdint>
#include <vector>

#include "terms/graph.hpp"

namespace tricycle::detail {

enum class Use : std::uint8_t {
  none,    ///< No function needs it.
  number,  ///< A number or a parameter of the graph. It becomes a parameter of its term.
  input,   ///< A variable, or an intermediate.
  small,   ///< Written out wherever it is used.
  single,  ///< It has one user.
  shared,  ///< It joins the terms that use it.
};

/// The use of each node. Imported functions, their arguments, and nodes that are shared very widely
/// are intermediates from the start.
std::vector<Use> classify_uses(const Functions& functions);

/// Among the nodes that are marked, this makes intermediates of the shared ones, and of enough
/// others that every term becomes small.
void cut_into_pieces(const ExpressionGraph& graph, const std::vector<char>& marked,
                     std::vector<Use>& uses);

}  // namespace tricycle::detail
