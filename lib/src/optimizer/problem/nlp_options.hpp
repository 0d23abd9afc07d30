#pragma once

#include "core/option_table.hpp"
#include "tricycle/nlp_options.hpp"

namespace tricycle::detail {

void bind(NlpOptions& options, OptionTable& table);

/// Of all that can be set by name.
std::uint64_t hash_of(const NlpOptions& options);

}  // namespace tricycle::detail
