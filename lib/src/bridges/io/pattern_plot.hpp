#pragma once

#include <span>
#include <string>

#include "core/communicator.hpp"
#include "tricycle/triplets.hpp"

namespace tricycle::detail {

/// Collective. An SVG of the pattern as given and as ordered by stage with the border last, as in
/// thesis figure 5.11. Entries are gathered into cells, so its size is bounded (under 1 MB).
std::string plot_pattern(const Communicator& comm, const Triplets& triplets,
                         std::span<const int> stages, const std::string& title);

/// Text as XML character data: markup is escaped, and what XML or UTF-8 forbids becomes '?'.
std::string xml_text(std::string_view text);

}  // namespace tricycle::detail
