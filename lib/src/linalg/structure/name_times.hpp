// Reading a time, or a finite element, out of names such as "fs.tank[0.25].x[a,2]".
#pragma once

#include <span>
#include <string_view>
#include <vector>

namespace tricycle::detail {

/// Guesses at each row's time, as its rank among the distinct times, or -1 where it has none.
/// One guess takes the first index, as in thesis 5.7.1. Others take the index sets that most rows
/// share, at whatever position each family of names has them, as Pyomo.DAE needs.
std::vector<std::vector<int>> guess_times(std::span<const std::string_view> names);

}  // namespace tricycle::detail
