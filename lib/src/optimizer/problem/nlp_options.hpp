#pragma once

#include "core/option_table.hpp"
#include "tricycle/nlp_options.hpp"

namespace tricycle::detail {

void bind(NlpOptions& options, OptionTable& table);

}  // namespace tricycle::detail
