#pragma once

#include <optional>
#include <span>
#include <string_view>

#include "structure/graph.hpp"

namespace tricycle::detail {

/// The cheapest staging that the names suggest. They only put the rows in order; the graph decides
/// where that order is cut and what goes to the border, so the result is always block tridiagonal.
std::optional<Staging> stages_from_names(const Graph& graph,
                                         std::span<const std::string_view> names);

}  // namespace tricycle::detail
